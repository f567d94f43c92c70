"""The plugin as numpy 1 runs it on Windows, where whole numbers have 32 bits unless a type is given.

Run as a script, this runs every algorithm and prints each product, power or shift that was computed in 32 bits. So
small inputs show where large ones could overflow.
"""

import ast
import builtins
import importlib.machinery
import json
import operator
import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
_INFERRING = {"arange", "array", "asarray", "asanyarray", "full", "indices", "where", "append", "repeat", "tile"}
_ADDING = {"sum", "cumsum", "prod"}
_GROWING = {ast.Mult: "mul", ast.Pow: "pow", ast.LShift: "lshift", ast.MatMult: "matmul"}
products = set()


def _is_wide(value):
    return getattr(value, "dtype", None) == np.int64


def narrow_call(name, function, *arguments, **options):
    """The call's result, in 32 bits where nothing asks for 64."""
    result, given = function(*arguments, **options), [*arguments, *options.values()]
    if not _is_wide(result) or any(value is np.int64 for value in given):
        return result
    if name in _INFERRING:
        # The values decide, and not the counts or the shape.
        values = {"full": given[1:2], "repeat": given[:1], "tile": given[:1], "indices": []}.get(name, given)
        is_narrow = not any(_is_wide(value) or (type(value) is int and abs(value) >= 2**31) for value in values)
    else:
        is_narrow = name in _ADDING and not any(map(_is_wide, [getattr(function, "__self__", None), *given[:1]]))
    return result.astype(np.int32) if is_narrow or any(value is int for value in given) else result


def watched_product(where, name, left, right):
    """In numpy 1, a scalar does not widen an array."""
    result = getattr(operator, name)(left, right)
    arrays = [side for side in (left, right) if isinstance(side, np.ndarray) and side.ndim]
    kind = np.result_type(*arrays) if arrays and _is_wide(result) else getattr(result, "dtype", None)
    if kind == np.int32:
        products.add(where)
    return result


class _Narrowed(ast.NodeTransformer):
    def __init__(self, path):
        self.path = path

    def visit_Call(self, node):
        self.generic_visit(node)
        name = getattr(node.func, "attr", "")
        takes_int = any(getattr(value, "id", "") == "int" for value in [*node.args, *(k.value for k in node.keywords)])
        if name in _INFERRING | _ADDING or (name and takes_int):
            node.func, node.args = ast.Name("narrow_call", ast.Load()), [ast.Constant(name), node.func, *node.args]
        return node

    def visit_BinOp(self, node):
        where = f"{self.path}: {ast.unparse(node)}"
        self.generic_visit(node)
        if type(node.op) not in _GROWING:
            return node
        arguments = [ast.Constant(where), ast.Constant(_GROWING[type(node.op)]), node.left, node.right]
        return ast.Call(ast.Name("watched_product", ast.Load()), arguments, [])


def install():
    """Before the plugin is imported. Its code is compiled anew, and never cached."""
    builtins.narrow_call, builtins.watched_product = narrow_call, watched_product
    get_code = importlib.machinery.SourceFileLoader.get_code

    def narrowed_code(loader, name):
        if not name.startswith("agglomeration."):
            return get_code(loader, name)
        path = Path(loader.path).resolve()
        tree = _Narrowed(path.relative_to(ROOT).as_posix()).visit(ast.parse(path.read_bytes()))
        return compile(ast.fix_missing_locations(tree), path, "exec", dont_inherit=True)

    importlib.machinery.SourceFileLoader.get_code = narrowed_code


def main():
    sys.path.append(str(ROOT / "tests"))
    install()
    from support.running import run  # noqa: I001 (it loads the plugin)
    from agglomeration.processing_provider.provider import ALGORITHMS
    from support import world

    with tempfile.TemporaryDirectory() as folder:
        for algorithm in ALGORITHMS:
            outputs = world.outputs(algorithm, Path(folder, algorithm.ID), ".csv")
            outputs.pop("REPORT", None)
            run(algorithm.ID, **world.inputs(algorithm, world.layers()), **outputs)
    print(json.dumps(sorted(products), indent=0))


if __name__ == "__main__":
    main()
