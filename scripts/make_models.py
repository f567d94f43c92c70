"""Write the example models. Run it on QGIS 3.22, whose files give the same output names in every later version."""

from functools import partial

import headless

headless.start_qgis()

from qgis import core  # noqa: E402
from qgis.PyQt.QtCore import QPointF  # noqa: E402

Source = core.QgsProcessingModelChildParameterSource
KIND = core.QgsProcessing.SourceType


class Model:
    def __init__(self, name, title, about):
        self.name, self.model = name, core.QgsProcessingModelAlgorithm(title, "Example models", "examples")
        self.model.setHelpContent({"ALG_DESC": about})
        self.inputs, self.steps, self.results = [], 0, 0

    def ask(self, definition):
        place = core.QgsProcessingModelParameter(definition.name())
        place.setPosition(QPointF(130, 60 + 70 * len(self.inputs)))
        self.model.addModelParameter(definition, place)
        self.inputs.append(definition.name())
        self.model.setParameterOrder(self.inputs)
        return Source.fromModelParameter(definition.name())

    def layer(self, name, label, kind, optional=False):
        return self.ask(core.QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional))

    def field(self, name, label, layer, optional=False):
        return self.ask(
            core.QgsProcessingParameterField(
                name, label, parentLayerParameterName=layer.parameterName(), optional=optional
            )
        )

    def number(self, name, label, default, kind=core.QgsProcessingParameterNumber.Type.Integer):
        return self.ask(core.QgsProcessingParameterNumber(name, label, kind, default, minValue=0))

    def filter(self, layer):
        return self.ask(
            core.QgsProcessingParameterExpression("FILTER", "Only rows where", None, layer.parameterName(), True)
        )

    def titles(self):
        return self.layer("SECTOR_NAMES", "Titles of the industries", KIND.TypeVector, optional=True)

    def names(self, layer):
        return self.field("NAME_FIELD", "Region name", layer, optional=True)

    def step(self, algorithm, keep=None, **sources):
        """Add an algorithm, keeping the outputs that ``keep`` names. Returns the way to its outputs."""
        child = core.QgsProcessingModelChildAlgorithm(f"agglomeration:{algorithm}")
        child.setChildId(algorithm)
        child.setDescription(child.algorithm().displayName())
        child.setPosition(QPointF(450 + 40 * self.steps, 80 + 130 * self.steps))
        for name, source in sources.items():
            child.addParameterSources(name, [source])
        outputs = {}
        for name, label in (keep or {}).items():
            outputs[label] = output = core.QgsProcessingModelOutput(label, label)
            output.setChildId(algorithm)
            output.setChildOutputName(name)
            output.setPosition(QPointF(950, 80 + 60 * self.results))
            self.results += 1
        child.setModelOutputs(outputs)
        self.model.addChildAlgorithm(child)
        for name, source in sources.items():
            if asked := self.model.parameterDefinition(source.parameterName()):
                asked.setHelp(asked.help() or child.algorithm().parameterDefinition(name).help())
        self.steps += 1
        return partial(self._output_of, algorithm)

    def _output_of(self, algorithm, name="OUTPUT"):
        """A kept output that a later step reads must not be skipped, or that step would go without it."""
        child = self.model.childAlgorithm(algorithm)
        for label, output in child.modelOutputs().items():
            child.modelOutput(label).setMandatory(output.isMandatory() or output.childOutputName() == name)
        self.model.updateDestinationParameters()
        return Source.fromChildOutput(algorithm, name)

    def save(self):
        self.model.toFile(str(headless.ROOT / "resources" / "models" / f"{self.name}.model3"))


def clusters():
    m = Model(
        "clusters",
        "From establishments to clusters",
        "Counts points by region, links the regions by road, and finds each sector's clusters.",
    )
    points = m.layer("INPUT", "Establishments", KIND.TypeVectorPoint)
    sector = m.field("SECTOR_FIELD", "Sector", points)
    rows = m.filter(points)
    regions = m.layer("REGIONS", "Regions", KIND.TypeVectorPolygon)
    ids, roads = (
        m.field("ID_FIELD", "Region id", regions),
        m.layer("ROADS", "Roads", KIND.TypeVectorLine, optional=True),
    )
    counts = m.step("countbyregion", REGIONS=regions, ID_FIELD=ids, INPUT=points, SECTOR_FIELD=sector, FILTER=rows)
    links = m.step("regionnetwork", REGIONS=regions, ID_FIELD=ids, ROADS=roads)
    keep = {"OUTPUT": "Clusters", "CONTAINMENT": "Containment", "SUMMARY": "Summary", "REPORT": "Report"}
    test = m.number("SIMULATIONS", "Simulations", 99)
    finder = core.QgsApplication.processingRegistry().algorithmById("agglomeration:clusterscheme")
    m.step(
        "clusterscheme",
        keep,
        REGIONS=counts(),
        ID_FIELD=ids,
        COUNT_FIELDS=counts("FIELDS"),
        AGAINST=m.ask(finder.parameterDefinition("AGAINST").clone()),
        TOTAL_FIELD=m.field("TOTAL_FIELD", "Size of each region's economy", regions, optional=True),
        NAME_FIELD=m.names(regions),
        SECTOR_NAMES=m.titles(),
        LINKS=links(),
        SIMULATIONS=test,
    )
    m.save()


def urbanization():
    m = Model(
        "urbanization",
        "From a regional table to urbanization change",
        "Scatters a table's establishments in their regions, and decomposes the change.",
    )
    regions = m.layer("REGIONS", "Regions", KIND.TypeVectorPolygon)
    ids, rows = m.field("ID_FIELD", "Region id", regions), m.layer("INPUT", "Table", KIND.TypeVector)
    code, sector, period = (
        m.field(f"{name}_FIELD", label, rows)
        for name, label in (("REGION", "Region code"), ("SECTOR", "Sector"), ("PERIOD", "Period"))
    )
    count, jobs = (
        m.field("COUNT_FIELD", "Establishments in the row", rows, True),
        m.field("WEIGHT_FIELD", "Employment in the row", rows, True),
    )
    points = m.step(
        "scatterestablishments",
        REGIONS=regions,
        ID_FIELD=ids,
        INPUT=rows,
        REGION_FIELD=code,
        COUNT_FIELD=count,
        WEIGHT_FIELD=jobs,
        FILTER=m.filter(rows),
    )
    keep = {"OUTPUT": "Sectors", "PERIODS": "Periods", "CHANGE": "Change", "REPORT": "Report"}
    fields = {
        "SECTOR_FIELD": sector,
        "PERIOD_FIELD": period,
        "WEIGHT_FIELD": jobs,
        "SIMULATIONS": m.number("SIMULATIONS", "Simulations", 999),
        "SECTOR_NAMES": m.titles(),
    }
    m.step("urbanizationchange", keep, INPUT=points(), STUDY_AREA=regions, **fields)
    m.save()


def forecast():
    m = Model("forecast", "From two dates to a forecast", "Estimates the SARD model, and runs it forward.")
    units = m.layer("INPUT", "Regions", KIND.TypeVectorPolygon)
    fields = {
        "START_FIELD": m.field("START_FIELD", "Amount at the start", units),
        "END_FIELD": m.field("END_FIELD", "Amount at the end", units),
    }
    fields["TOPOGRAPHY_FIELD"] = m.field("TOPOGRAPHY_FIELD", "Topography", units, True)
    fields["NAME_FIELD"] = m.names(units)
    fitted = m.step(
        "sardestimate",
        {"FORCES": "Forces", "COEFFICIENTS": "Coefficients", "REPORT": "Estimation"},
        INPUT=units,
        **fields,
    )
    years = m.number("YEARS", "Years ahead", 50)
    m.step(
        "sardforecast",
        {"OUTPUT": "Forecast", "REPORT": "Report"},
        INPUT=units,
        MODEL_FILE=fitted("MODEL_FILE"),
        NAME_FIELD=fields["NAME_FIELD"],
        YEARS=years,
    )
    m.save()


def indices():
    m = Model(
        "indices",
        "Every index from one establishment layer",
        "Runs the point indices, and counts by region for the regional ones.",
    )
    points = m.layer("INPUT", "Establishments", KIND.TypeVectorPoint)
    given = {"INPUT": points, "SECTOR_FIELD": m.field("SECTOR_FIELD", "Sector", points), "FILTER": m.filter(points)}
    regions = m.layer("REGIONS", "Regions", KIND.TypeVectorPolygon)
    counts = m.step("countbyregion", REGIONS=regions, **given)
    given["SECTOR_NAMES"] = m.titles()
    counted = {"REGIONS": counts(), "COUNT_FIELDS": counts("FIELDS"), "SECTOR_NAMES": given["SECTOR_NAMES"]}
    m.step("locationquotient", {"OUTPUT": "Quotients"}, **counted, NAME_FIELD=m.names(regions))
    m.step("concentrationindices", {"OUTPUT": "Indices"}, **counted)
    given["SIMULATIONS"] = m.number("SIMULATIONS", "Simulations", 199)
    m.step("firmclusterindex", {"OUTPUT": "Firms", "SUMMARY": "Theta"}, **given)
    m.step("kdensity", {"SUMMARY": "Kd"}, **given)
    m.step("mfunction", {"SUMMARY": "M"}, **given)
    m.step("urbanizationindex", {"OUTPUT": "Urbanization"}, **given)
    m.save()


def groups():
    m = Model(
        "groups",
        "From industries to groups to their clusters",
        "Groups the industries that share their regions, adds up each group, and finds where it clusters.",
    )
    regions = m.layer("REGIONS", "Regions", KIND.TypeVectorPolygon)
    ids = m.field("ID_FIELD", "Region id", regions)
    relater = core.QgsApplication.processingRegistry().algorithmById("agglomeration:relatedindustries")
    fields = m.ask(relater.parameterDefinition("COUNT_FIELDS").clone())
    given = {"REGIONS": regions, "ID_FIELD": ids, "NAME_FIELD": m.names(regions)}
    keep = {"GROUPS": "Groups", "REPORT": "Relatedness"}
    related = m.step("relatedindustries", keep, **given, COUNT_FIELDS=fields, SECTOR_NAMES=m.titles())
    counts = m.step(
        "countbyregion", **given, INPUT=regions, REGION_FIELD=ids, VALUE_FIELDS=fields, CROSSWALK=related("GROUPS")
    )
    roads = m.layer("ROADS", "Roads", KIND.TypeVectorLine, optional=True)
    links = m.step("regionnetwork", REGIONS=regions, ID_FIELD=ids, ROADS=roads)
    m.step(
        "clusterscheme",
        {"OUTPUT": "Clusters", "SUMMARY": "Summary", "REPORT": "Report"},
        **{**given, "REGIONS": counts()},
        COUNT_FIELDS=counts("FIELDS"),
        AGAINST=Source.fromStaticValue(1),
        TOTAL_FIELD=counts("TOTAL_FIELD"),
        LINKS=links(),
        SIMULATIONS=m.number("SIMULATIONS", "Simulations", 99),
    )
    m.save()


if __name__ == "__main__":
    for make in (clusters, urbanization, forecast, indices, groups):
        make()
