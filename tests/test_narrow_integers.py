"""With numpy 1 on Windows, a product of two indices overflows from 46,341 rows on, unless its type is given."""

import json
import subprocess
import sys

import pytest

import headless

BOUNDED = {
    # A cell's number, in a grid that has passed the check of memory.
    "algorithms/numerics/binning.py: row * shape[1]",
    # A row's number, in a matrix that has.
    "algorithms/sard/solver/reach.py: target[order] * rings",
}


@pytest.mark.slow
def test_no_product_that_can_grow_is_computed_in_32_bits():
    done = subprocess.run(
        [sys.executable, headless.ROOT / "scripts/narrow_integers.py"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert set(json.loads(done.stdout)) == BOUNDED
