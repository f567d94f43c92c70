import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsVectorLayer, QgsWkbTypes
from shapely.geometry import GeometryCollection, LineString, MultiPoint, MultiPolygon, Point, Polygon, box, mapping

from support.running import ORIGIN, grid_layer, memory_layer, point_layer, reprojected, run

KM = np.random.default_rng(0).uniform(1, 19, (36, 2)).round(2)
FIELDS = {"shop": ["bakery", "books"] * 18, "jobs": (1 + KM[:, 0]).tolist()}
SHAPES = (
    Point,
    lambda x, y: box(x - 15, y - 15, x + 15, y + 15),
    lambda x, y: LineString([(x - 20, y), (x + 20, y)]),
    lambda x, y: MultiPoint([(x - 5, y), (x + 5, y)]),
    lambda x, y: MultiPolygon([box(x - 9, y - 9, x + 9, y + 9)]),
    lambda x, y: GeometryCollection([Point(x + 9, y), box(x - 9, y - 9, x + 9, y + 9)]),
)


def shops(path, shapes):
    """The same shops, drawn as each of the shapes in turn."""
    features = [
        {
            "type": "Feature",
            "properties": {name: values[row] for name, values in FIELDS.items()},
            "geometry": mapping(shapes[row % len(shapes)](*place)),
        }
        for row, place in enumerate(ORIGIN + 1000 * KM)
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32632"}}
    text = json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})
    gdal.VectorTranslate(str(path), text)
    return path


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg"])
@pytest.mark.parametrize("shapes", [SHAPES, (*SHAPES[1:], Point), SHAPES[1:2]], ids=["mixed", "polygon first", "pure"])
def test_shops_of_any_shape_count_as_their_points_do(tmp_path, shapes, suffix):
    layers = shops(tmp_path / f"shops{suffix}", shapes), point_layer(KM, **FIELDS)
    counts = [run("countbyregion", REGIONS=grid_layer(3, 2), INPUT=each, SECTOR_FIELD="shop") for each in layers]
    assert counts[0].table().equals(counts[1].table())
    assert "left out" not in counts[0].warnings
    given = {"SECTOR_FIELD": "shop", "SIMULATIONS": 0}
    found = run("firmclusterindex", INPUT=layers[0], **given, OUTPUT=tmp_path / "firms.shp")
    assert found.table().d_i.tolist() == pytest.approx(run("firmclusterindex", INPUT=layers[1], **given).table().d_i)
    assert found.layer().wkbType() == QgsWkbTypes.Type.Point


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg"])
def test_a_layer_of_only_a_files_points_says_what_it_lacks(tmp_path, suffix):
    for name, shapes, total in (("mixed", SHAPES[:3], 12), ("plain", SHAPES[:1], 36)):
        layer = QgsVectorLayer(f"{shops(tmp_path / f'{name}{suffix}', shapes)}|geometrytype=Point")
        result = run("countbyregion", REGIONS=grid_layer(3, 2), INPUT=layer)
        assert result["TOTAL"] == total
        assert ("24 features of other shapes" in result.warnings) if total < 36 else not result.warnings


def test_points_among_buildings_are_no_regions(tmp_path):
    layers = shops(tmp_path / "shops.geojson", [SHAPES[1], Point]), point_layer(KM, **FIELDS)
    mixed, plain = (run("hotspots", INPUT=each, VALUE_FIELD="jobs", SIMULATIONS=0) for each in layers)
    assert mixed["MORAN"] == pytest.approx(plain["MORAN"])
    assert mixed.layer().featureCount() == 36


def test_a_building_counts_where_it_stands_and_not_in_its_yard():
    horseshoe = box(-20, 0, 200, 100).difference(box(-5, 5, 201, 95))
    assert horseshoe.centroid.x > 0
    wkt = Polygon(np.add(horseshoe.exterior.coords, (510_000, 5_005_000))).wkt
    found = run("countbyregion", REGIONS=grid_layer(2, 1), INPUT=memory_layer("Polygon", {"id": [1]}, [wkt]))
    assert found.table()["count"].tolist() == [1, 0]


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:4326"])
def test_regions_are_not_taken_for_buildings(crs):
    regions = reprojected(grid_layer(3, 2), crs)
    with pytest.raises(QgsProcessingException, match=r"6 features over 2 km across.*region code"):
        run("countbyregion", REGIONS=grid_layer(3, 2), INPUT=regions)
    with pytest.raises(QgsProcessingException, match="Centroids"):
        run("kdensity", INPUT=regions)
