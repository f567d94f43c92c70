"""Running PySAL and other peers in their own Python, which scripts/test installs."""

import json
import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import headless

PYTHON = headless.ROOT / ".venv-peers" / "bin" / "python"
PREAMBLE = "import json, sys, time, numpy as np; from scipy import sparse; globals().update(np.load(sys.argv[1]))\n"


@cache
def are_installed():
    return PYTHON.exists() and not subprocess.run([PYTHON, "-c", "import libpysal"], capture_output=True).returncode


def require():
    if not are_installed():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the peers are not installed: run scripts/test")


def ask_peer(code, **arrays):
    """Run code on the arrays, and return what it leaves in ``answer``."""
    require()
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder, "arrays.npz"), **arrays)
        script = f"{PREAMBLE}{code}\nprint(json.dumps(answer, default=lambda value: value.tolist()))"
        done = subprocess.run([PYTHON, "-c", script, path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def as_arrays(matrix):
    """A sparse matrix for :data:`WEIGHTS`."""
    return {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}


WEIGHTS = """
import libpysal
w = libpysal.weights.WSP(sparse.csr_matrix((data, indices, indptr), shape=(len(indptr) - 1,) * 2)).to_W(True)
"""
