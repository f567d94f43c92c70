"""Running algorithms in real QGIS, and making and reading their layers."""

from pathlib import Path

import pandas as pd
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
    QgsRenderContext,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

import headless

headless.start_qgis()
_logged = []
QgsApplication.messageLog().messageReceived.connect(lambda text, *_: _logged.append(text))
MEMORY = "TEMPORARY_OUTPUT"
UTM = "EPSG:32632"
ORIGIN = (500_000, 5_000_000)


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.infos, self.warnings, self.errors, self.percents = [], [], [], []
        self.progressChanged.connect(self.percents.append)

    def pushInfo(self, text):
        self.infos.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatal=False):
        self.errors.append(text)


class Run:
    def __init__(self, results, context, log):
        self.results, self.context, self.log = results, context, log
        self.warnings, self.infos = "\n".join(log.warnings), "\n".join(log.infos)

    def __getitem__(self, name):
        return self.results[name]

    def layer(self, name="OUTPUT"):
        layer = QgsProcessingUtils.mapLayerFromString(self.results[name], self.context)
        layer.context = self.context  # The context owns the layer.
        return layer

    def table(self, name="OUTPUT"):
        return table(self.layer(name))


def run(algorithm, log=None, context=None, **parameters):
    """Run an algorithm to the end. A failure raises, and must be a message, not a traceback."""
    if isinstance(algorithm, str):
        name = algorithm if ":" in algorithm else f"agglomeration:{algorithm}"
        algorithm = QgsApplication.processingRegistry().algorithmById(name)
        assert algorithm is not None, f"{name} is not in the toolbox"
    if algorithm.parameterDefinition("OUTPUT"):
        parameters.setdefault("OUTPUT", MEMORY)
    parameters = {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}
    context, log = context or QgsProcessingContext(), log or Log()
    context.setProject(QgsProject.instance())
    valid, problem = algorithm.checkParameterValues(parameters, context)
    if not valid:
        raise QgsProcessingException(problem)
    _logged.clear()
    results, succeeded = algorithm.run(parameters, context, log)
    # An exception in post-processing only reaches QGIS's log.
    assert not [text for text in _logged if "Traceback" in text], _logged
    if not succeeded:
        message = "\n".join(log.errors)
        assert "Traceback" not in message, message
        raise QgsProcessingException(message)
    return Run(results, context, log)


def read(source, fields=(), **options):
    """What the algorithms' reader makes of a layer."""
    from agglomeration.processing_provider.framework import inputs, log
    from agglomeration.processing_provider.layers.counting.count_parameters import INPUT
    from agglomeration.processing_provider.layers.reading.table_reader import read_table

    algorithm = QgsApplication.processingRegistry().algorithmById("agglomeration:countbyregion")
    given = inputs.Inputs(algorithm, {"INPUT": source}, QgsProcessingContext())
    return read_table(given, log.Log(Log()), INPUT, fields, **options)


def table(layer):
    """The layer's rows. A missing text is None in every version of pandas, and a missing number is NaN."""
    layer = QgsVectorLayer(str(layer)) if isinstance(layer, (str, Path)) else layer
    rows = [
        [None if isinstance(value, QVariant) else value for value in row.attributes()] for row in layer.getFeatures()
    ]
    frame = pd.DataFrame(rows, columns=layer.fields().names())
    for name in [name for name, kind in frame.dtypes.items() if isinstance(kind, pd.StringDtype)]:
        frame[name] = frame[name].astype(object).where(frame[name].notna(), None)
    return frame


def memory_layer(kind, columns, wkts=None, crs=UTM):
    """A layer with a field for each column, typed after its first value."""
    types = {str: "string(0)", int: "long", float: "double"}
    columns = {name: values.tolist() if hasattr(values, "tolist") else list(values) for name, values in columns.items()}
    kinds = [types[type(next((value for value in values if value is not None), 0.0))] for values in columns.values()]
    fields = "&".join(f"field=f{position}:{kind}" for position, kind in enumerate(kinds))
    layer = QgsVectorLayer(f"{kind}?{fields}", "layer", "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    assert layer.dataProvider().renameAttributes(dict(enumerate(columns))) or not columns
    layer.updateFields()
    features = []
    for row in range(len(wkts if wkts is not None else next(iter(columns.values())))):
        features.append(QgsFeature(layer.fields()))
        features[-1].setAttributes([values[row] for values in columns.values()])
        if wkts is not None and wkts[row]:
            features[-1].setGeometry(QgsGeometry.fromWkt(wkts[row]))
    assert layer.dataProvider().addFeatures(features)[0]
    return layer


def coordinates(km):
    return ", ".join(f"{ORIGIN[0] + 1000 * x} {ORIGIN[1] + 1000 * y}" for x, y in km)


def square(x, y, size=10, inset=0.0):
    west, south, east, north = x + inset, y + inset, x + size - inset, y + size - inset
    return f"Polygon(({coordinates([(west, south), (east, south), (east, north), (west, north), (west, south)])}))"


def grid_layer(columns, rows, inset=0.0, **fields):
    """Squares of 10 km, numbered by rows from the south-west, with ids 000, 001 and so on."""
    wkts = [square(10 * x, 10 * y, inset=inset) for y in range(rows) for x in range(columns)]
    return memory_layer("Polygon", {"id": [f"{cell:03d}" for cell in range(len(wkts))], **fields}, wkts)


def point_layer(km, **fields):
    return memory_layer("Point", fields, [None if point is None else f"Point({coordinates([point])})" for point in km])


def line_layer(lines, **fields):
    return memory_layer("LineString", fields, [f"LineString({coordinates(line)})" for line in lines])


def reprojected(layer, crs):
    return run("native:reprojectlayer", INPUT=layer, TARGET_CRS=crs).layer()


def saved(layer, path):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = QgsVectorFileWriter.driverForExtension(path.suffix), "UTF-8"
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), layer.transformContext(), options)[0]
    return str(path)


def drawn(layer, sector=None):
    """The rows that a layer's style draws, each with the labels of its rules; on that sector's page if one is named."""
    from agglomeration.ui.captions import stored_record
    from agglomeration.ui.maps.paging import show_page

    if sector is not None:
        show_page(layer, next(page for page in stored_record(layer).pages if page.sector == sector))
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    labels, found = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems() if item.symbol()}, []
    renderer.startRender(context, layer.fields())
    for row in layer.getFeatures():
        context.expressionContext().setFeature(row)
        if keys := renderer.legendKeysForFeature(row, context) & labels.keys():
            found.append((row, sorted(labels[key] for key in keys)))
    renderer.stopRender(context)
    return found
