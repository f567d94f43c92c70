"""What users stored with a release opens whole, and gives the numbers that it gave then."""

import json
from dataclasses import asdict

import pytest
from qgis.core import QgsVectorLayer

from agglomeration.algorithms.sard import SardModel
from agglomeration.ui.captions import PROPERTY, stored_record
from support.interface import breaks
from support.releases import FILES, RECORDS, differences_in_derivatives, differences_in_use, entries, fail_on


@pytest.mark.parametrize(("version", "name"), entries("uses"))
def test_a_stored_file_gives_the_released_numbers(copies, version, name, tmp_path):
    fail_on(differences_in_use(copies[version], name, tmp_path))


@pytest.mark.parametrize("version", [record.version for record in RECORDS])
def test_stored_matrices_and_new_ones_read_alike(copies, version, tmp_path):
    record = copies[version]
    record.replay(record["uses"]["matrices"], tmp_path)
    fail_on(differences_in_derivatives(record, record.folder / FILES / "matrices"))
    fail_on(differences_in_derivatives(record, tmp_path / "MATRICES"))


@pytest.mark.parametrize(
    "path",
    [path for record in RECORDS for path in sorted((record.folder / FILES).glob("*.json"))],
    ids=lambda path: f"{path.parts[-3]}-{path.stem}",
)
def test_a_stored_model_opens_whole_in_the_library(path):
    stored = {key: value for key, value in json.loads(path.read_text()).items() if not key.startswith("format")}
    fail_on(breaks(stored, json.loads(SardModel.from_json(path.read_text()).to_json())))


@pytest.mark.parametrize(
    "version", [each.version for each in RECORDS if (each.folder / FILES / "quotients.gpkg").exists()]
)
def test_a_stored_result_keeps_its_words(copies, version):
    layer = QgsVectorLayer(str(copies[version].folder / FILES / "quotients.gpkg"))
    stored = json.loads(layer.customProperty(PROPERTY))
    assert stored.pop("format") and stored["caption"]["pages"]
    fail_on(breaks(stored, json.loads(json.dumps(asdict(stored_record(layer))))))
