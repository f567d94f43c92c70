"""Derivative matrices as Matrix Market files."""

from __future__ import annotations

import csv
from pathlib import Path

from scipy.sparse import csr_matrix

from ...algorithms import Progress
from ...algorithms.numerics.arrays import Ints
from ...algorithms.progress import parts, steps
from ...algorithms.sard import DerivativeMatrices
from ..framework.declarations import NewFolder
from ..framework.outputs import Outputs
from ..layers.codes import defused
from ..layers.reading.units import Units
from ..layers.writing.files import new_file

MATRIX_FORMAT = 1
_ROWS = 5000


def write_matrices(
    outputs: Outputs, output: NewFolder, units: Units, matrices: DerivativeMatrices, progress: Progress
) -> None:
    """Rows and columns are in the layer's order, which ids.csv lists."""
    if not outputs.wants(output):
        return
    folder, order = Path(outputs.path(output)), units.table.rows.argsort()
    with new_file(outputs, output.label, folder / "ids.csv") as ids:
        with ids.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([["id"], *([defused(code)] for code in units.ids[order])])
        for name, share in parts(("x", "y", "xx", "yy", "xy"), progress):
            _write(ids.with_name(f"M{name}.mtx"), getattr(matrices, f"d{name}"), order, f"d{name}", share)


def _write(path: Path, matrix: csr_matrix, order: Ints, name: str, progress: Progress) -> None:
    """Written here since scipy's writer cannot be cancelled, and takes minutes for a large matrix in older releases."""
    position = order.argsort() + 1
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write("%%MatrixMarket matrix coordinate real general\n")
        file.write(
            f"% Agglomeration derivative matrix, format {MATRIX_FORMAT}: {name} per km, in the order of ids.csv\n"
        )
        file.write(f"{len(order)} {len(order)} {matrix.nnz}\n")
        for start in steps(range(0, len(order), _ROWS), progress):
            block = matrix[order[start : start + _ROWS]].tocoo()
            entries = zip((block.row + start + 1).tolist(), position[block.col].tolist(), block.data.tolist())
            file.write("".join([f"{row} {column} {value!r}\n" for row, column, value in entries]))
