import pytest
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
)

from support.running import coordinates, memory_layer, point_layer, run, saved, square

CHECKS = QgsFeatureRequest.InvalidGeometryCheck
BOW_TIE = f"Polygon(({coordinates([(0, 0), (10, 10), (10, 0), (0, 10), (0, 0)])}))"
WITH_SPIKE = f"Polygon(({coordinates([(0, 0), (10, 10), (12, 12), (10, 10), (10, 0), (0, 10), (0, 0)])}))"


def regions(first=BOW_TIE):
    return memory_layer("Polygon", {"id": ["a", "b"], "n": [1, 2]}, [first, square(20, 0)])


def test_a_failed_geocode_and_a_bow_tie_are_counted():
    result = run("countbyregion", REGIONS=regions(), INPUT=point_layer([(2, 5), (8, 5), (8, 6), (-500, -5000)]))
    assert result.table()["count"].tolist() == [3, 0]
    assert "1 feature at (0, 0)" in result.warnings
    assert "1 feature with an invalid polygon (feature id 1): repaired" in result.warnings


def test_a_repair_that_leaves_a_line_keeps_its_area():
    """The two triangles are half as large as the square and have half its count, so both are as dense."""
    result = run("concentrationindices", REGIONS=regions(WITH_SPIKE), COUNT_FIELDS="n")
    assert result.table().d_index[0] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("everywhere", "on_the_input", "outcome"),
    [
        (CHECKS.GeometryAbortOnInvalid, None, "repaired"),
        (CHECKS.GeometryNoCheck, None, "repaired"),
        (CHECKS.GeometrySkipInvalid, None, "left out"),
        (CHECKS.GeometryAbortOnInvalid, CHECKS.GeometrySkipInvalid, "left out"),
        (CHECKS.GeometrySkipInvalid, CHECKS.GeometryNoCheck, "repaired"),
        (CHECKS.GeometryNoCheck, CHECKS.GeometryAbortOnInvalid, "Fix geometries"),
    ],
)
def test_the_setting_for_invalid_geometries_is_honoured(everywhere, on_the_input, outcome, tmp_path):
    context, source = QgsProcessingContext(), saved(regions(), tmp_path / "regions.gpkg")
    context.setInvalidGeometryCheck(everywhere)
    if on_the_input is not None:
        own = QgsProcessingFeatureSourceDefinition.Flag.FlagOverrideDefaultGeometryCheck
        source = QgsProcessingFeatureSourceDefinition(source, flags=own, geometryCheck=on_the_input)
    if outcome == "Fix geometries":
        with pytest.raises(QgsProcessingException, match=r"invalid polygon \(feature id 1\).*Fix geometries"):
            run("concentrationindices", context=context, REGIONS=source, COUNT_FIELDS="n")
    else:
        result = run("concentrationindices", context=context, REGIONS=source, COUNT_FIELDS="n")
        assert f"(feature id 1): {outcome}" in result.warnings
        assert result.table()["count"][0] == (3 if outcome == "repaired" else 2)
