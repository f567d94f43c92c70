"""Which files make up a dataset, and which formats hold a raster whole."""

from __future__ import annotations

from pathlib import Path

RASTER_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".img": "HFA", ".bil": "EHdr"}
"""These keep any number of bands of real numbers, with their names, NoData and CRS."""
RARE_DRIVERS = {".ers": "ERS", ".fits": "FITS", ".kro": "KRO", ".lbl": "ISIS3", ".ntf": "NITF", ".pix": "PCIDSK"}
"""These keep the values of any number of bands. Like the next, they are not offered, but a script may name them."""
ONE_BAND_DRIVERS = {
    ".asc": "AAIGrid",
    ".bt": "BT",
    ".grd": "GSAG",
    ".map": "PCRaster",
    ".mpr": "ILWIS",
    ".nc": "netCDF",
    ".rst": "RST",
    ".sdat": "SAGA",
}

_ENDINGS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal")
_PARTS = {
    ".shp": (".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx", ".idm", ".ind"),
    ".dbf": (".cpg", ".idm", ".ind"),
    ".csv": (".csvt", ".prj"),
    ".gml": (".xsd", ".gfs"),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".tif": (".tfw",),
    ".tiff": (".tfw",),
    ".img": (".ige", ".rrd"),
    ".bil": (".hdr", ".prj", ".stx"),
    ".asc": (".prj",),
    ".rst": (".rdc", ".ref"),
    ".sdat": (".sgrd", ".prj"),
    ".bt": (".prj",),
}
_STYLES = (".qml", ".qmd")
EXTRAS = (*_STYLES, ".aux.xml", ".ovr")
"""A layer is whole without these."""
_NO_LAYERS = (".html", ".pdf", ".png", ".qgs", ".qgz", ".zip")


def parts_of(path: Path) -> list[Path]:
    """The other files of a layer that exist, but for those that a namesake needs too."""
    namesakes, shared = _namesakes(path), parts_of_namesakes(path)
    parts = [namesakes[suffix] for suffix in _PARTS.get(path.suffix.lower(), ()) if suffix in namesakes]
    parts += [Path(f"{path}{ending}") for ending in _ENDINGS]
    return [part for part in parts if part not in shared and part.is_file()]


def parts_of_namesakes(path: Path) -> dict[Path, Path]:
    """Such as towns.prj, and the towns.shp that needs it, when the path is towns.asc."""
    namesakes = _namesakes(path)
    owners = (namesakes.keys() & _PARTS.keys()) - {path.suffix.lower(), ".csv", ".dbf"}
    return {namesakes[part]: namesakes[owner] for owner in owners for part in _PARTS[owner] if part in namesakes}


def styles_of(path: Path) -> list[Path]:
    """The files with a layer's style and metadata, unless they are a namesake's."""
    styles = [] if style_owner(path) else [path.with_suffix(suffix) for suffix in _STYLES]
    return [style for style in styles if style.is_file()]


def style_owner(path: Path) -> Path | None:
    """towns.qml serves both towns.shp and towns.csv. This is the other file, if the user made a style for it."""
    namesakes = _namesakes(path)
    if ".qmd" in namesakes and b"(agglomeration:" in namesakes[".qmd"].read_bytes():
        return None
    no_layers = {path.suffix.lower(), *_STYLES, *_NO_LAYERS, *(part for parts in _PARTS.values() for part in parts)}
    others = sorted(other for suffix, other in namesakes.items() if suffix not in no_layers and "-" not in suffix)
    return others[0] if others and namesakes.keys() & _STYLES else None


def _namesakes(path: Path) -> dict[str, Path]:
    """The files that differ from this one at most in their suffix, by that suffix in lower case."""
    return {other.suffix.lower(): other for other in path.parent.iterdir() if other.stem == path.stem and other.suffix}
