"""Ordinary inputs and accidents, against every algorithm of the provider."""

import sqlite3
import zipfile
from contextlib import closing
from functools import cache

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)

from agglomeration.algorithms import memory
from agglomeration.processing_provider.framework import declarations as kinds
from agglomeration.processing_provider.framework.common_parameters import FILTER
from agglomeration.processing_provider.provider import ALGORITHMS
from agglomeration.ui.captions import stored_record
from support import world
from support.rasters import pdf_texts
from support.running import UTM, Log, drawn, memory_layer, reprojected, run, saved, table


def each(algorithms):
    return pytest.mark.parametrize("algorithm", algorithms, ids=lambda algorithm: algorithm.ID)


def having(test):
    return [algorithm for algorithm in ALGORITHMS if any(map(test, algorithm.PARAMETERS))]


READ_LAYERS = having(lambda parameter: isinstance(parameter, kinds.Layer))


def rebuilt(layer, geometry=lambda shape: shape, rows=lambda frame: frame, kind=None):
    frame = table(layer).assign(
        shape=[geometry(row.geometry()).asWkt() if layer.isSpatial() else None for row in layer.getFeatures()]
    )
    frame = rows(frame)
    shapes = frame.pop("shape").tolist()
    own = shapes[0].partition("(")[0].replace(" ", "") if layer.isSpatial() else "None"
    return memory_layer(kind or own, frame.to_dict("list"), shapes if layer.isSpatial() else None)


def with_junk(layer):
    """The layer and a copy of its first row, which a filter, a selection or an edit must hide."""
    return rebuilt(layer, rows=lambda frame: frame.iloc[[*range(len(frame)), 0]]), len(layer) + 1


def in_crs(crs, read_as=None):
    def change(layer, folder):
        if layer.isSpatial():
            layer = reprojected(layer, QgsCoordinateReferenceSystem(crs))
            layer.setCrs(QgsCoordinateReferenceSystem(crs if read_as is None else read_as))
        return layer

    return change


def across_the_antimeridian(layer, folder):
    if layer.isSpatial():
        layer.setCrs(QgsCoordinateReferenceSystem("PROJ:+proj=tmerc +lon_0=179.5 +k=0.9996 +x_0=500000 +datum=WGS84"))
        layer = reprojected(layer, QgsCoordinateReferenceSystem("PROJ:+proj=longlat +datum=WGS84 +lon_wrap=180"))
    return layer


def in_file(suffix):
    return lambda layer, folder: saved(
        layer, folder / f"{layer.id()[-12:]}{suffix if layer.isSpatial() or suffix == '.gpkg' else '.csv'}"
    )


def multipart_with_z_and_m(shape):
    shape.convertToMultiType()
    shape.get().addZValue(7)
    shape.get().addMValue(9)
    return shape


def curved(shape):
    return QgsGeometry(shape.constGet().toCurveType())


def with_null_geometry(layer, folder):
    if layer.isSpatial():
        ghost = QgsFeature(next(layer.getFeatures()))
        ghost.clearGeometry()
        layer.dataProvider().addFeature(ghost)
    return in_file(".gpkg")(layer, folder)


def numbers_as_text(frame):
    amounts = [name for name in frame if name not in ("year", "number") and frame[name].dtype != object]
    return frame.assign(**{name: [f" {value:.2f}".replace(".", ",") for value in frame[name]] for name in amounts})


def selected(layer, folder):
    layer, junk = with_junk(layer)
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(in_file(".gpkg")(layer, folder)))
    layer.selectByIds(list(range(1, junk)))
    return QgsProcessingFeatureSourceDefinition(layer.id(), True)


def filtered(layer, folder):
    layer, junk = with_junk(layer)
    return f"{in_file('.gpkg')(layer, folder)}|subset=fid < {junk}"


def edited(layer, folder):
    layer, junk = with_junk(layer)
    layer = QgsVectorLayer(in_file(".gpkg")(layer, folder))
    assert layer.startEditing()
    assert layer.deleteFeature(junk)
    return layer


def joined(layer, folder):
    """The last field comes from a join, and the one before it is virtual."""
    if len(layer.fields()) < 3:
        return layer
    virtual, last = layer.fields().names()[-2:]
    keyed = rebuilt(layer, rows=lambda frame: frame.assign(key=range(len(frame))))
    bare = rebuilt(keyed, rows=lambda frame: frame.drop(columns=last).rename(columns={virtual: "hidden"}))
    result, join = QgsVectorLayer(in_file(".gpkg")(bare, folder)), QgsVectorLayerJoinInfo()
    join.setJoinLayer(QgsProject.instance().addMapLayer(keyed))
    join.setJoinFieldName("key")
    join.setTargetFieldName("key")
    join.setJoinFieldNamesSubset([last])
    join.setPrefix("")
    assert result.addJoin(join)
    result.addExpressionField("hidden", QgsField(layer.fields().field(virtual)))
    return result


def emptied(layer, folder):
    layer.dataProvider().truncate()
    return layer


EXACT = {
    "another row order": lambda layer, _: rebuilt(layer, rows=lambda frame: frame.sample(frac=1, random_state=1)),
    "GeoPackage": in_file(".gpkg"),
    "Shapefile": in_file(".shp"),
    "GeoJSON": in_file(".geojson"),
    "no CRS": in_crs(UTM, ""),
    "multipart with Z and M": lambda layer, _: rebuilt(layer, multipart_with_z_and_m),
    "curved": lambda layer, _: rebuilt(layer, curved),
    "NULL geometry": with_null_geometry,
    "numbers as text": lambda layer, _: rebuilt(layer, rows=numbers_as_text),
    "selection": selected,
    "filter": filtered,
    "unsaved edit": edited,
    "joined and virtual fields": joined,
}
REPROJECTED = {
    "feet": in_crs("PROJ:+proj=utm +zone=32 +datum=WGS84 +units=us-ft"),
    "degrees": in_crs("EPSG:4326"),
    "Web Mercator": in_crs("EPSG:3857"),
    "antimeridian": across_the_antimeridian,
}


QUICK = ("GeoPackage", "degrees")
ALSO_BY_ROAD = ("another row order", "degrees", "mixed CRSs")
VARIANTS = [
    pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in (*EXACT, *REPROJECTED, "mixed CRSs")
]


@pytest.fixture(scope="module", params=VARIANTS)
def variant(request, tmp_path_factory):
    folder, layers = tmp_path_factory.mktemp("variant"), world.layers()
    if request.param == "mixed CRSs":
        yield request.param, {**layers, **{role: reprojected(layers[role], "EPSG:4326") for role in ("roads", "firms")}}
    else:
        yield (
            request.param,
            {role: {**EXACT, **REPROJECTED}[request.param](layer, folder) for role, layer in layers.items()},
        )
    QgsProject.instance().removeAllMapLayers()


@cache
def clean_answer(algorithm, simulations, by_road):
    return world.answer(algorithm, world.inputs(algorithm, world.layers(), simulations=simulations, by_road=by_road))[0]


@each(READ_LAYERS)
def test_the_same_data_gives_the_same_answer(algorithm, variant):
    name, layers = variant
    check_answer(algorithm, name, layers, by_road=False)
    if name in ALSO_BY_ROAD and world.can_go_by_road(algorithm):
        check_answer(algorithm, name, layers, by_road=True)


def check_answer(algorithm, name, layers, by_road):
    if name == "NULL geometry" and algorithm.ID == "scatterestablishments":
        layers = {**layers, "firms": world.layers()["firms"]}  # It reads them as a table, where that row counts.
    # UTM itself is 0.04% off, and a draw of random sites follows their order from west to east.
    simulations, tolerance = (19, 1e-7) if name in EXACT else (0, 0.02)
    found, result = world.answer(algorithm, world.inputs(algorithm, layers, simulations=simulations, by_road=by_road))
    for key, expected in clean_answer(algorithm, simulations, by_road).items():
        if (name, key) == ("NULL geometry", "MATCHED_SHARE"):
            assert found[key] < expected
        elif name != "numbers as text" or not np.isnan(found[key]).all():
            scale = np.nanmax(np.abs(np.append(expected, 1 if "moran" in key.lower() else 1e-9)))
            assert found[key] == pytest.approx(expected, abs=tolerance * scale, nan_ok=True), key
    assert {"no CRS": "no CRS", "NULL geometry": "with no "}.get(name, "") in result.warnings


@each(READ_LAYERS)
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (in_crs("EPSG:4326", ""), "look like degrees"),
        (in_crs("EPSG:4326", UTM), "look like degrees"),
        (emptied, "no features"),
    ],
    ids=["degrees without a CRS", "degrees labelled as metres", "empty layer"],
)
def test_hopeless_input_is_named(algorithm, spoil, message):
    with pytest.raises(QgsProcessingException, match=message):
        run(
            algorithm.ID,
            **world.inputs(algorithm, {role: spoil(layer, None) for role, layer in world.layers().items()}),
        )


KEEP_PERIODS = ("scatterestablishments", "urbanizationchange")


@each([algorithm for algorithm in having(lambda parameter: parameter is FILTER) if algorithm.ID not in KEEP_PERIODS])
def test_points_of_several_years_get_a_warning(algorithm):
    given = {**world.inputs(algorithm, world.layers(), simulations=0), "PERIOD_FIELD": None}
    assert "differ in “year” (2010, 2020)" in run(algorithm.ID, **given).warnings
    assert "differ in" not in run(algorithm.ID, **given, FILTER="year = 2020").warnings


@each(having(lambda parameter: parameter.name == "THREADS"))
def test_threads_do_not_change_the_result(algorithm):
    given = world.inputs(algorithm, world.layers(), simulations=39)
    alone, many = (world.answer(algorithm, {**given, "THREADS": threads})[0] for threads in (1, 5))
    np.testing.assert_equal(alone, many)


@pytest.mark.slow
@each(having(lambda parameter: isinstance(parameter, kinds.Choice)))
def test_each_option_gives_an_answer_of_its_own(algorithm):
    given = world.inputs(algorithm, world.layers(), simulations=99)
    if algorithm.ID == "sardsimulate":
        given.update(INPUT=world.files()["START"], DURATION=0.01)
    choices = (parameter for parameter in algorithm.PARAMETERS if isinstance(parameter, kinds.Choice))
    # These two are for published tables, and the world has points.
    for choice in (choice for choice in choices if choice.name not in ("UNLISTED", "DECIMAL")):
        # An option that means None stands for one of the others.
        options = [number for number, meaning in enumerate(choice.options.values()) if meaning is not None]
        answers = (world.answer(algorithm, {**given, choice.name: option})[0] for option in options)
        assert len({np.concatenate([*answer.values()]).tobytes() for answer in answers}) == len(options), choice.name


@pytest.mark.slow
@each(ALGORITHMS)
def test_progress_rises_and_inputs_stay_as_they_were(algorithm, tmp_path):
    layers = {role: in_file(".gpkg")(layer, tmp_path) for role, layer in world.layers().items()}
    before = [table(path) for path in layers.values()]
    percents = run(
        algorithm.ID, **world.inputs(algorithm, layers), **world.outputs(algorithm, tmp_path / "out")
    ).log.percents
    assert percents == sorted(percents)
    assert percents[-1] == 100
    assert np.diff([0, *percents]).max() < 55
    assert all(rows.equals(table(path)) for rows, path in zip(before, layers.values()))


@pytest.mark.slow
@each(ALGORITHMS)
@pytest.mark.parametrize("percent", [30, 99.9])
def test_cancelling_leaves_nothing(algorithm, percent, tmp_path):
    log = Log()
    log.progressChanged.connect(lambda now: now >= percent and log.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run(
            algorithm.ID,
            log,
            **world.inputs(algorithm, world.layers(), by_road=percent < 50),
            **world.outputs(algorithm, tmp_path),
        )
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == []


@each(ALGORITHMS)
def test_a_folder_that_cannot_be_written_is_an_error(algorithm, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(QgsProcessingException, match="cannot be written"):
        run(algorithm.ID, **world.inputs(algorithm, world.layers()), **world.outputs(algorithm, tmp_path / "file"))


@each(having(lambda parameter: parameter.name in ("BANDWIDTH", "STAR_SIZE", "DELTA", "LOCAL_DISTANCE", "START")))
def test_too_little_memory_is_refused_with_an_estimate(algorithm, monkeypatch):
    given = world.inputs(algorithm, world.layers())
    monkeypatch.setattr(memory, "available", lambda: 1000)
    with pytest.raises(QgsProcessingException, match=r"would need about .* GB of memory"):
        run(algorithm.ID, **given)


@pytest.mark.slow
@each(having(lambda parameter: isinstance(parameter, kinds.Sink)))
@pytest.mark.parametrize("suffix", [".shp", ".csv"])
def test_every_table_can_be_written_in_any_format(algorithm, suffix, tmp_path):
    outputs = {name: path for name, path in world.outputs(algorithm, tmp_path, suffix).items() if path.suffix == suffix}
    result = run(algorithm.ID, **world.inputs(algorithm, world.layers(), simulations=0), **outputs)
    assert all(QgsVectorLayer(result[name]).isValid() for name in outputs if name in result.results)
    assert outputs.keys() & result.results.keys()


@pytest.mark.slow
@each(
    having(
        lambda parameter: (
            isinstance(parameter, kinds.NewRaster)
            or (isinstance(parameter, kinds.Sink) and parameter.kind != kinds.TABLE)
        )
    )
)
def test_every_map_prints_from_its_file_alone_with_a_finding_and_a_legend(algorithm, tmp_path):
    outputs = {name: path for name, path in world.outputs(algorithm, tmp_path).items() if name != "REPORT"}
    result = run(algorithm.ID, **world.inputs(algorithm, world.layers()), **outputs)
    for path in (path for name, path in outputs.items() if name in result.results and path.suffix in (".gpkg", ".tif")):
        layer = QgsRasterLayer(str(path)) if path.suffix == ".tif" else QgsVectorLayer(str(path))
        if layer.isSpatial():
            caption = stored_record(layer).caption
            page = caption.pages[0]
            printed = run("exportmaps", INPUT=path, SECTORS=page.sector)
            (text,) = (text.replace(" ", "") for text in pdf_texts(printed["OUTPUT"]))
            for words in (page.title, page.finding, caption.method):
                assert words and words.replace(" ", "")[:25] in text, path.name
            assert (bool(caption.legend), printed.warnings) == (True, ""), path.name


HOSTILE = ("<script>alert(1)</script>", '=1+1 it\'s "$x^$" \\', "Łódź 東京")


@pytest.mark.slow
@each(having(lambda parameter: parameter.name in ("SECTOR_FIELD", "COUNT_FIELDS", "MEMBERS")))
@pytest.mark.parametrize("suffix", [".gpkg", ".csv", ".xlsx"])
def test_names_stay_text(algorithm, suffix, tmp_path):
    outputs = world.outputs(algorithm, tmp_path, suffix)
    report = outputs.pop("REPORT", None) if suffix != ".gpkg" else outputs.get("REPORT")
    run(algorithm.ID, **world.inputs(algorithm, world.layers(HOSTILE), HOSTILE), **outputs)
    if suffix == ".gpkg" and report:
        assert "<script>" not in report.read_text()
        assert "&lt;script&gt;" in report.read_text()
    for path in tmp_path.glob(f"*{suffix}"):
        if suffix == ".csv":
            assert not any(f"{start}=1+1" in "\n" + path.read_text() for start in (",", ',"', "\n", '\n"'))
        elif suffix == ".xlsx":
            assert b"<f>" not in zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml")
        elif (layer := QgsVectorLayer(str(path))).isSpatial() and layer.renderer().type() == "RuleRenderer":
            rows = [row for row, _ in drawn(layer, HOSTILE[1])]
            assert {row["sector"] if "sector" in layer.fields().names() else HOSTILE[1] for row in rows} == {HOSTILE[1]}


def test_a_locked_geopackage_is_an_error_and_keeps_its_layers(tmp_path, monkeypatch):
    monkeypatch.setenv("SQLITE_BUSY_TIMEOUT", "50")
    layers = world.layers()
    package = saved(layers["firms"], tmp_path / "firms.gpkg")
    with closing(sqlite3.connect(package)) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(QgsProcessingException, match="could not be written"):
            run(
                "regionnetwork",
                REGIONS=layers["regions"],
                ID_FIELD="id",
                OUTPUT=f"ogr:dbname='{package}' table=\"links\" (geom)",
            )
    assert len(table(package)) == 240
