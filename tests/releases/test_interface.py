"""A model, script or program that was written against a release keeps working. Additions pass."""

import pytest

from support import interface
from support.interface import breaks
from support.releases import RECORDS, entries, fail_on, structure


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.version)
@pytest.mark.parametrize("part", ["toolbox", "library"])
def test_the_released_interface_is_kept(record, part):
    fail_on(breaks(record["interface"][part], getattr(interface, part)()))


@pytest.mark.parametrize(("version", "name"), entries("calls"))
def test_a_released_call_gives_the_released_fields(copies, version, name, tmp_path):
    call = copies[version]["calls"][name]
    fail_on(breaks(call["results"], structure(copies[version].replay(call, tmp_path))))
