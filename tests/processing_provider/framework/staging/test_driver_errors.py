from qgis.core import QgsVectorLayer

from agglomeration.processing_provider.framework.staging.driver_errors import logged_errors


def test_messages_that_are_not_utf8_are_noted_like_any_others(tmp_path, either_gdal):
    """GDAL quotes a file's own bytes. Python speeds a function up after a few calls, so there are many."""
    layer = b'<OGRVRTLayer name="a"><SrcDataSource>cach\xe9.shp</SrcDataSource></OGRVRTLayer>'
    (tmp_path / "over.vrt").write_bytes(b"<OGRVRTDataSource>" + layer + b"</OGRVRTDataSource>")
    with logged_errors() as errors:
        for _ in range(30):
            QgsVectorLayer(str(tmp_path / "over.vrt"))
    assert "cach?.shp" in errors[0]
