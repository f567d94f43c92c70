"""The size and power of every test, on real geography and through the toolbox. Name families to run those alone."""

from importlib import import_module

from harness import DATA, headless, main

from support.placebos.sizes import HEADER

FAMILIES = ("clusters", "sard", "rasters", "urbanization", "distance", "regional", "relatedness")


def case(family):
    def print_rows():
        for row in import_module(f"support.placebos.{family}").rows(DATA):
            print(row, flush=True)

    print_rows.__name__ = family
    return print_rows


if __name__ == "__main__":
    headless.start_qgis()
    print(HEADER, flush=True)
    main(*map(case, FAMILIES))
