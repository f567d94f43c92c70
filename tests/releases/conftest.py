import pytest

from support.releases import RECORDS


@pytest.fixture(scope="session")
def copies(tmp_path_factory):
    """Each release's record, by version."""
    folder = tmp_path_factory.mktemp("releases")
    return {record.version: record.copy_to(folder) for record in RECORDS}
