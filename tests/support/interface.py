"""What models, scripts and programs can rely on, as plain data; and which of two such descriptions' differences break
them. It looks at the plugin as they do, through QGIS's registry and the library's ``__all__``.
"""

import dataclasses
import dis
import importlib
import inspect
import operator
import pkgutil
import re
import sys

from qgis import core

import headless

_GEOMETRIES = {-1: "any geometry", 0: "points", 1: "lines", 2: "polygons", 5: "any table"}
_FIELD_TYPES = {0: "numbers", 1: "text", 2: "dates"}
_VALUE = {"kind": "value"}
_KEEPS = {
    "minimum": operator.ge,
    "maximum": operator.le,
    "required": lambda released, current: set(released) >= set(current),
    "accepts": lambda released, current: set(released) <= set(current),
}
"""For the entries that may be relaxed: whether the current value still admits all that the released one did."""


def breaks(released, current, path=()):
    """A line for each part of a description that has vanished or changed. A list may grow at its end."""
    if isinstance(released, dict) and isinstance(current, dict):
        return [
            line
            for key, value in released.items()
            for line in (
                breaks(value, current[key], (*path, key)) if key in current else [f"{' > '.join((*path, key))} is gone"]
            )
        ]
    if path[-1] in _KEEPS:
        kept = _KEEPS[path[-1]](released, current)
    elif isinstance(released, list) and isinstance(current, list):
        kept = released == current[: len(released)]
    else:
        kept = released == current
    return [] if kept else [f"{' > '.join(path)} was {released!r}, and is {current!r}"]


def toolbox():
    """Every algorithm and example model, by id."""
    provider = headless.start_qgis()[0].processingRegistry().providerById("agglomeration")
    return {algorithm.id(): describe_algorithm(algorithm) for algorithm in provider.algorithms()}


def describe_algorithm(algorithm):
    parameters = {definition.name(): _parameter(definition) for definition in algorithm.parameterDefinitions()}
    needed = (each.name() for each in algorithm.parameterDefinitions() if not each.flags() & each.Flag.FlagOptional)
    return {
        "parameters": parameters,
        "required": sorted(name for name in needed if parameters[name]["default"] is None),
        "outputs": {output.name(): output.type() for output in algorithm.outputDefinitions()},
    }


def _parameter(definition):
    default = definition.defaultValue()
    about = {"type": definition.type(), "default": None if default == core.NULL else default}
    if isinstance(definition, core.QgsProcessingParameterNumber):
        whole = definition.dataType() == core.QgsProcessingParameterNumber.Type.Integer
        about.update(whole=whole, minimum=definition.minimum(), maximum=definition.maximum())
    if isinstance(definition, core.QgsProcessingParameterDistance):
        about["unit"] = core.QgsUnitTypes.encodeUnit(definition.defaultUnit())
    if isinstance(definition, core.QgsProcessingParameterEnum):
        about.update(options=definition.options(), multiple=definition.allowMultiple())
    if isinstance(definition, core.QgsProcessingParameterField):
        about.update(multiple=definition.allowMultiple(), layer=definition.parentLayerParameterName())
        about["accepts"] = [name for kind, name in _FIELD_TYPES.items() if int(definition.dataType()) in (-1, kind)]
    if isinstance(definition, core.QgsProcessingParameterFeatureSource):
        about["accepts"] = [_GEOMETRIES[int(kind)] for kind in definition.dataTypes()]
    return about


def library():
    """Every name in the ``__all__`` of the library's packages."""
    root = importlib.import_module("agglomeration.algorithms")
    inner = (f"{root.__name__}.{found.name}" for found in pkgutil.iter_modules(root.__path__) if found.ispkg)
    public = {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in (root, *map(importlib.import_module, inner))
        for name in getattr(package, "__all__", ())
    }
    built = _built_by_callers(public.values())
    return {
        name: _class(item, item in built) if inspect.isclass(item) else _call(item) for name, item in public.items()
    }


def _built_by_callers(public):
    """The classes whose constructors count. A dataclass that nothing takes is a result, and may gain any field."""
    classes = {item.__name__: item for item in public if inspect.isclass(item)}
    built, takers = set(), [item for item in public if not dataclasses.is_dataclass(item)]
    while takers:
        built.add(taker := takers.pop())
        hints = getattr(taker.__init__ if inspect.isclass(taker) else taker, "__annotations__", {})
        named = re.findall(r"\w+", " ".join(str(hint) for name, hint in hints.items() if name != "return"))
        takers += [classes[name] for name in named if name in classes and classes[name] not in built]
    return built


def _class(kind, is_built):
    about = {"bases": {base.__name__: {} for base in kind.__mro__[1:-1]}, "attributes": {}}
    if inspect.isfunction(kind.__init__):
        stores = (step.argval for step in dis.get_instructions(kind.__init__) if step.opname == "STORE_ATTR")
        about["attributes"] = dict.fromkeys(stores, _VALUE)
        if is_built:
            about.update(_call(kind))
    for name, member in inspect.getmembers(kind):
        if not hasattr(Exception, name):
            about["attributes"][name] = _call(member)
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        # A part of a result, such as a correlogram's ``moran``, need not have a public name of its own.
        part = vars(sys.modules[kind.__module__]).get(field.type)
        is_private_part = dataclasses.is_dataclass(part) and not _is_public(part)
        about["attributes"][field.name] = _class(part, False) if is_private_part else _VALUE
    about["attributes"] = {name: value for name, value in about["attributes"].items() if not name.startswith("_")}
    return about


def _is_public(kind):
    packages = (kind.__module__.rsplit(".", up)[0] for up in (1, 2))
    return any(kind.__name__ in getattr(sys.modules[package], "__all__", ()) for package in packages)


def _call(function):
    if not (inspect.isfunction(function) or inspect.ismethod(function) or inspect.isclass(function)):
        return _VALUE
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    single = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    return {
        "kind": "callable",
        "positional": [each.name for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD],
        "keywords": {each.name: _default(each.default) for each in parameters if each.kind != each.POSITIONAL_ONLY},
        "required": [each.name for each in single if each.default is each.empty],
    }


def _default(value):
    """Nothing for a required argument, so that it may gain a default."""
    if value is inspect.Parameter.empty:
        return {}
    if dataclasses.is_dataclass(value):
        return {"default": {name: repr(part) for name, part in vars(value).items()}}
    return {"default": value.__name__ if inspect.isfunction(value) else repr(value)}
