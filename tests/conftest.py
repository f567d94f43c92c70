import os

import pytest
from hypothesis import HealthCheck, settings

import headless

headless.import_checkout()
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Every test on real data is slow."""
    for item in items:
        if "data" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def qgis_app():
    return headless.start_qgis()[0]


@pytest.fixture(scope="session")
def data():
    """The folder of real data. CI must have it; elsewhere its tests are skipped."""
    if not headless.DATA.is_dir():
        if os.environ.get("CI") and headless.DATA.parent.is_dir():
            pytest.fail(f"The real data are missing from {headless.DATA}")
        pytest.skip("no real data: set AGGLOMERATION_DATA")
    return headless.DATA


@pytest.fixture(scope="session")
def country():
    from agglomeration.algorithms.sample import sample_country

    return sample_country()


@pytest.fixture(scope="session")
def sample(qgis_app, tmp_path_factory):
    """The results of ``sampledata``."""
    from support.running import run

    return run("sampledata", OUTPUT=tmp_path_factory.mktemp("sample") / "sample.gpkg").results


@pytest.fixture(params=[False, True], ids=["errors logged", "errors raised"])
def either_gdal(request):
    """Processing turns GDAL's exceptions on in newer QGIS."""
    from osgeo import gdal

    before = gdal.GetUseExceptions()
    (gdal.UseExceptions if request.param else gdal.DontUseExceptions)()
    yield
    (gdal.UseExceptions if before else gdal.DontUseExceptions)()
