"""Build the plugin's ZIP: one folder, without tests, scripts or caches."""

import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FILES = ("__init__.py", "plugin.py", "metadata.txt", "LICENSE", "README.md")
FOLDERS = ("algorithms", "processing_provider", "ui", "resources", "docs")
SUFFIXES = {".py", ".html", ".css", ".svg", ".model3", ".qm", ".md", ".png"}


def build(target):
    found = (path for folder in FOLDERS for path in (ROOT / folder).rglob("*") if path.suffix in SUFFIXES)
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w") as archive:
        for path in sorted([*found, *(ROOT / name for name in FILES)]):
            # A fixed date and mode make the same tree give the same bytes.
            entry = zipfile.ZipInfo(f"agglomeration/{path.relative_to(ROOT).as_posix()}", (2020, 1, 1, 0, 0, 0))
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist" / "agglomeration.zip"))
