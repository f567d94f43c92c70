import pytest
from qgis.core import QgsProcessingException, QgsProject, QgsVectorLayer

from support.destinations import appended, clusters, content, in_package, quotients
from support.running import grid_layer, point_layer, reprojected, run, saved, table


def target(**more):
    return grid_layer(2, 1, lq_a=[7.0, 8.0], remark=["first", "second"], **more)


@pytest.fixture
def project():
    yield QgsProject.instance()
    QgsProject.instance().removeAllMapLayers()


def test_the_dialog_offers_to_append(qgis_app):
    algorithm = qgis_app.processingRegistry().algorithmById("agglomeration:locationquotient")
    assert algorithm.parameterDefinition("OUTPUT").supportsAppend()


@pytest.mark.parametrize(
    "address", ["{}.gpkg", "{}.gpkg|layername=out", in_package("{}.gpkg", "out"), "{}.shp", "{}.sqlite", "{}.geojson"]
)
def test_rows_are_added_in_the_layer_s_crs_and_its_style_stays(tmp_path, address):
    suffix = next(suffix for suffix in (".gpkg", ".shp", ".sqlite", ".geojson") if suffix in address)
    path = saved(reprojected(target(), "EPSG:4326"), tmp_path / f"out{suffix}")
    (tmp_path / "out.qml").write_text("my style")
    files = content(tmp_path).keys()
    result = quotients(appended(address.format(tmp_path / "out"), lq_a="", remark="'of ' || id"))
    rows = result.table()
    assert rows.lq_a.tolist() == [7, 8, 0.5, 1, 1.5]
    assert rows.remark.tolist() == ["first", "second", "of 000", "of 001", "of 002"]
    assert rows.id.tolist() == ["000", "001", None, None, None]
    shapes = [row.geometry().centroid().asPoint() for row in QgsVectorLayer(path).getFeatures()]
    assert shapes[2].distance(shapes[0]) < 1e-6
    assert (tmp_path / "out.qml").read_text() == "my style"
    assert QgsVectorLayer(path).renderer().type() == "singleSymbol"
    del result
    assert content(tmp_path).keys() == files


def test_a_format_that_takes_no_more_rows_is_named(tmp_path):
    with pytest.raises(QgsProcessingException, match=r"\.gml.*GeoPackage"):
        quotients(appended(saved(target(), tmp_path / "out.gml")))


def test_without_a_mapping_fields_go_by_name_and_rows_get_new_keys(tmp_path):
    regions = saved(grid_layer(3, 1, a=[1, 2, 3], b=[3, 2, 1], a_long_field_name=[4, 5, 6]), tmp_path / "in.gpkg")
    for name in ("out.gpkg", "out.shp", "out.csv"):
        quotients(tmp_path / name, regions=regions)
        rows = quotients(appended(tmp_path / name), regions=regions).table()
        assert rows.lq_a.astype(float).tolist() == [0.5, 1, 1.5] * 2
        assert rows.filter(like="a_long").iloc[:, 0].astype(int).tolist() == [4, 5, 6] * 2


@pytest.mark.parametrize("address", [QgsVectorLayer.id, lambda layer: f"memory://{layer.source()}"])
def test_a_scratch_layer_gets_rows_only_from_a_run_that_succeeds(project, address, tmp_path):
    layer = project.addMapLayer(target(sector=["x", "y"]))
    with pytest.raises(QgsProcessingException, match="could not be written"):
        clusters(OUTPUT=appended(address(layer)), SUMMARY=tmp_path / "takes_no_fields.dxf")
    assert quotients(appended(address(layer)))["OUTPUT"] == layer.id()
    assert table(layer).lq_a.tolist() == [7, 8, 0.5, 1, 1.5]
    assert layer.renderer().type() == "singleSymbol"


@pytest.mark.parametrize("name", ["out.gpkg", "out.shp"])
def test_a_layer_in_the_project_shows_the_added_rows(project, tmp_path, name):
    layer = project.addMapLayer(QgsVectorLayer(saved(target(), tmp_path / name)))
    assert len(table(layer)) == 2
    quotients(appended(layer.source()))
    assert table(layer).lq_a.tolist() == [7, 8, 0.5, 1, 1.5]


@pytest.mark.parametrize("name", ["out.gpkg", "out.shp"])
@pytest.mark.parametrize(
    ("layer", "mapping", "message"),
    [
        (target, {"lq_a": "'many'"}, "“many” does not fit the field “lq_a”"),
        (target, {"lq_a": "lq_c"}, "It has no field lq_c"),
        (target, {"remark": ""}, "None of its fields"),
        (lambda: point_layer([(0, 0)], lq_a=[1.0]), {}, "polygons do not fit"),
    ],
)
def test_rows_that_do_not_fit_are_refused(tmp_path, name, layer, mapping, message):
    path = saved(layer(), tmp_path / name)
    before = content(tmp_path)
    with pytest.raises(QgsProcessingException, match=message):
        quotients(appended(path, **mapping))
    assert content(tmp_path) == before


def test_a_row_that_breaks_a_constraint_takes_the_others_back(tmp_path):
    path = saved(target(), tmp_path / "out.gpkg")
    run("native:spatialiteexecutesql", DATABASE=path, SQL="CREATE UNIQUE INDEX once ON out (lq_a)")
    with pytest.raises(QgsProcessingException, match="UNIQUE"):
        quotients(appended(path, lq_a="a + 4"))
    assert table(path).lq_a.tolist() == [7, 8]


def test_there_must_be_a_layer_to_append_to(tmp_path):
    for address in (tmp_path / "none.shp", f"{saved(target(), tmp_path / 'out.gpkg')}|layername=none"):
        with pytest.raises(QgsProcessingException, match="Choose a layer"):
            quotients(appended(address))


def test_a_layer_may_be_named_by_its_number(tmp_path):
    path = saved(target(), tmp_path / "out.gpkg")
    quotients(in_package(path, "second"))
    assert quotients(appended(f"{path}|layerid=1")).table().lq_a.tolist() == [0.5, 1, 1.5] * 2
    assert len(table(f"{path}|layername=out")) == 2


def test_a_spatialite_table_is_made_replaced_and_extended(tmp_path):
    address = f"dbname='{tmp_path}/all.sqlite' table=\"result\" (shape)"
    for output in (f"spatialite://{address}", f"spatialite://{address}", appended(f"spatialite://{address}")):
        quotients(output)
    layer = QgsVectorLayer(address, "", "spatialite")
    assert table(layer).lq_a.tolist() == [0.5, 1, 1.5] * 2
    assert sum(row.geometry().area() for row in layer.getFeatures()) == 6e8
