import pytest

import record_release
from support.releases import RECORDS


@pytest.mark.slow
def test_a_new_record_holds_what_the_last_one_did(tmp_path):
    record = record_release.write_record(tmp_path / "next", "a commit")
    assert all(record[part].keys() >= RECORDS[-1][part].keys() for part in ("interface", "calls", "uses"))
    assert all(record["uses"]["forecast from regions_fallback"]["numbers"]["AGGREGATION_EFFECT.fallback"])


def test_a_record_is_never_rewritten(tmp_path, monkeypatch):
    (tmp_path / record_release.version()).mkdir()
    monkeypatch.setattr(record_release, "FOLDER", tmp_path)
    with pytest.raises(SystemExit, match="already recorded"):
        record_release.main()
