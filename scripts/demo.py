"""Find the sample country's clusters through qgis_process, and print their atlas."""

import sys
from pathlib import Path

from command_line import qgis_process


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    sample = qgis_process().run("sampledata", OUTPUT=folder / "sample.gpkg")
    found = qgis_process().run(
        "clusterscheme",
        REGIONS=sample["REGIONS"],
        ID_FIELD="region_id",
        COUNT_FIELDS="furniture;carpets;vehicles;software;retail;mining;farming;services",
        AGAINST=1,
        TOTAL_FIELD="all_sectors",
        ROADS=sample["ROADS"],
        OUTPUT=folder / "clusters.gpkg",
        CONTAINMENT=folder / "containment.gpkg",
        MEMBERS=folder / "members.csv",
        SUMMARY=folder / "summary.csv",
        REPORT=folder / "report.html",
    )
    pages = {"INPUT": found["OUTPUT"], "BACKGROUND": [sample["TOWNS"], sample["ROADS"]]}
    qgis_process().run("exportmaps", **pages, OUTPUT=folder / "atlas.pdf")
    qgis_process().run("exportmaps", **pages, SECTORS="furniture", OUTPUT=folder / "map.png")
    print(f"{found['CLUSTER_COUNT']} clusters, of which {found['SIGNIFICANT_COUNT']} are more than chance.")
    print(f"Open {folder / 'atlas.pdf'} and {folder / 'report.html'}.")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "demo").resolve())
