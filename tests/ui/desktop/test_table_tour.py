"""The second tutorial in the real desktop, on the US data, with Qt's threads expiring after every step."""

import shutil

import pytest
from osgeo import ogr

import table_tour
from support.rasters import pdf_texts


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs Xvfb")
def test_from_a_table_to_a_saved_atlas_with_a_pause_after_every_step(data, tmp_path):
    seen = table_tour.tour(data, tmp_path, seconds=0.5)
    assert (seen["errors"], seen["without a CRS"], seen["temporary"]) == ([], [], [])
    assert "Algorithm 'Find clusters (cluster schemes)' finished" in seen["log of clusterscheme"]
    pages = " ".join(pdf_texts(tmp_path / "atlas.pdf"))
    assert all(place in pages for place in ("Napa", "Wayne", "Whitfield"))
    packages = [ogr.Open(str(path)) for path in tmp_path.glob("study_*.gpkg")]
    layers = [package.GetLayerByName(name) for package in packages for name in ("counts_by_region", "clusters")]
    assert [layer.GetSpatialRef().GetAuthorityCode(None) for layer in layers if layer is not None] == ["5070"] * 2
