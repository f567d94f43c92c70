"""Record this checkout as a release, in tests/releases/<the version in metadata.txt>.

The record holds the interface, a call of each algorithm with the fields that it gave, and the files that a user would
keep with the numbers that they gave. From then on, the tests hold every change to it.
"""

import configparser
import json
import re
import shutil
import subprocess
import sys

import headless

sys.path.insert(0, str(headless.ROOT / "tests"))
headless.start_qgis()

import numpy as np  # noqa: E402

from agglomeration.processing_provider.provider import ALGORITHMS  # noqa: E402
from support import interface, world  # noqa: E402
from support.rasters import sample_rasters, write_raster  # noqa: E402
from support.releases import FILES, FOLDER, Record, numbers, structure  # noqa: E402
from support.running import line_layer, saved  # noqa: E402

LAYERS = {role: f"{FILES}{role}.geojson" for role in ("regions", "firms", "roads")} | {"members": f"{FILES}members.csv"}
START, END, HEIGHT = (f"{FILES}{name}.tif" for name in ("start", "end", "height"))
REGIONS = {"REGIONS": LAYERS["regions"], "ID_FIELD": "id"}
UNITS = {"INPUT": LAYERS["regions"], "ID_FIELD": "id"}
GROWTH = {**UNITS, "START_FIELD": "start", "END_FIELD": "end", "TOPOGRAPHY_FIELD": "height", "YEARS": 5, "ESTIMATOR": 1}
STARS = {**UNITS, "INPUT": f"{LAYERS['regions']}|subset=id < '036'", "VALUE_FIELD": "start", "STAR_SIZE": 8}

STORED = {
    "links.gpkg": ("regionnetwork", "OUTPUT", {**REGIONS, "ROADS": LAYERS["roads"], "SPEED_FIELD": "speed"}),
    "matrices": ("derivativematrices", "MATRICES", STARS),
    "quotients.gpkg": ("locationquotient", "OUTPUT", {**REGIONS, "COUNT_FIELDS": "alpha;beta;gamma"}),
    "regions.json": (
        "sardestimate",
        "MODEL_FILE",
        {**GROWTH, "CONTROL_FIELDS": "gamma", "DECAYS": "0.1", "RADII": "15,25"},
    ),
    "regions_integrated.json": ("sardestimate", "MODEL_FILE", {**GROWTH, "CONTROL_FIELDS": "gamma", "ESTIMATOR": 0}),
    "regions_paper.json": ("sardestimate", "MODEL_FILE", {**GROWTH, "CONVENTIONS": 1, "DECAYS": "0.1", "RADII": "15"}),
    "regions_fallback.json": ("sardestimate", "MODEL_FILE", {**GROWTH, "DECAYS": "0.1,0.5", "RADII": "12,25,35"}),
    "regions_densities.json": (
        "sardestimate",
        "MODEL_FILE",
        {**GROWTH, "VALUES": 1, "AREA_FIELD": "start", "STAR_SIZE": 10, "DECAYS": "0.1", "RADII": "15,25"},
    ),
    "raster.json": ("sardestimateraster", "MODEL_FILE", {"START": START, "END": END, "TOPOGRAPHY": HEIGHT, "YEARS": 5}),
}
"""What a user keeps: each file, with the algorithm, the output and the inputs that make it."""

LINKED = {**REGIONS, "LINKS": f"{FILES}links.gpkg", "SIMULATIONS": 0}
TOTALS, FORCES = "TOTAL_START TOTAL_END", ("TOPOGRAPHY", "AGGREGATION", "REPULSION", "DIFFUSION")
FORECAST = f"{TOTALS} OUTPUT.forecast OUTPUT.effect_s OUTPUT.effect_a OUTPUT.effect_r OUTPUT.effect_d"
USES = {
    "clusters on links": (
        "clusterscheme",
        {**LINKED, "COUNT_FIELDS": "alpha;beta"},
        "SUMMARY.gain SUMMARY.global_extent MEMBERS.region_id MEMBERS.cluster",
    ),
    "spacing on links": (
        "agglomerationspacing",
        {**LINKED, "MEMBERS": LAYERS["members"]},
        "OUTPUT.observed OUTPUT.unit",
    ),
    "matrices": (
        "derivativematrices",
        STARS,
        "OUTPUT.id OUTPUT.start OUTPUT.dx OUTPUT.dy OUTPUT.dxx OUTPUT.dyy OUTPUT.dxy",
    ),
    **{
        f"forecast from {name}": (
            "sardforecast",
            {**UNITS, "MODEL_FILE": f"{FILES}{name}.json", "YEARS": 12},
            f"{FORECAST} AGGREGATION_EFFECT.fallback",
        )
        for name in ("regions", "regions_paper", "regions_fallback", "regions_densities", "regions_integrated")
    },
    "forecast from raster": (
        "sardforecastraster",
        {"START": END, "TOPOGRAPHY": HEIGHT, "MODEL_FILE": f"{FILES}raster.json", "YEARS": 12},
        " ".join([TOTALS, "OUTPUT", *(f"{force}_EFFECT" for force in FORCES)]),
    ),
}
"""What is done with those files: the algorithm, its inputs, and the results that must stay as they are."""


def call(algorithm_id, inputs):
    """With every output but the report, which has no fields."""
    algorithm = next(each for each in ALGORITHMS if algorithm_id == each.ID)
    outputs = {name: path.name for name, path in world.outputs(algorithm, FOLDER).items() if name != "REPORT"}
    return {"algorithm": algorithm_id, "inputs": inputs, "outputs": outputs}


def write_inputs(record):
    """Made-up data. The record keeps its own copy, so that the tests' world is free to change."""
    files, layers, rng = record.folder / FILES, world.layers(), np.random.default_rng(0)
    files.mkdir(parents=True)
    centres = world.columns(["a", "b", "c"])[2].round(3).reshape(world.SIDE, world.SIDE, 2)
    lines = [line.tolist() for line in (*centres, *centres.swapaxes(0, 1))]
    layers["roads"] = line_layer(lines, speed=rng.choice([30, 50, 110], len(lines)))
    for role, name in LAYERS.items():
        saved(layers[role], record.folder / name)
    sample_rasters(files)
    write_raster(record.folder / HEIGHT, np.add.outer(np.sin(np.arange(60) / 9), np.cos(np.arange(70) / 7)))


def write_stored(record):
    for name, (algorithm, output, inputs) in STORED.items():
        results = record.replay(call(algorithm, inputs), headless.scratch_folder())
        shutil.move(results[output], record.folder / FILES / name)


def calls():
    """One for each algorithm, and one more where other inputs give other fields."""
    files = {
        "START": START,
        "END": END,
        "result": f"{FILES}quotients.gpkg",
        "sardforecast": f"{FILES}regions.json",
        "sardforecastraster": f"{FILES}raster.json",
    }
    made = {each.ID: call(each.ID, world.inputs(each, LAYERS, stored=files)) for each in ALGORITHMS}
    made["sardforecastraster"]["inputs"]["TOPOGRAPHY"] = HEIGHT
    made["sardestimate without repulsion"] = call("sardestimate", STORED["regions_paper.json"][2])
    made["countbyregion without sectors"] = call("countbyregion", {**REGIONS, "INPUT": LAYERS["firms"]})
    for name in ("kdensity", "mfunction", "firmclusterindex"):
        made[f"{name} in minutes"] = call(
            name, {**made[name]["inputs"], "ROADS": LAYERS["roads"], "SPEED_FIELD": "speed"}
        )
    return made


def write_json(path, content):
    """Sorted, and with each innermost list or object on one line."""
    text = json.dumps(content, indent=1, sort_keys=True, ensure_ascii=False, allow_nan=False)
    text = re.sub(r"[\[{]\n[^\[\]{}]*[\]}]", lambda inner: re.sub(r"\n *", "", inner[0].replace(",\n", ", \n")), text)
    path.write_text(text + "\n", encoding="utf-8")


def write_record(folder, commit):
    record = Record(folder)
    write_inputs(record)
    write_stored(record)
    described = {"commit": commit, "toolbox": interface.toolbox(), "library": interface.library()}
    write_json(folder / "interface.json", described)
    made = calls()
    for each in made.values():
        each["results"] = structure(record.replay(each, headless.scratch_folder()))
    write_json(folder / "calls.json", made)
    uses = {}
    for name, (algorithm, inputs, wanted) in USES.items():
        uses[name] = each = call(algorithm, inputs)
        each["numbers"] = numbers(record.replay(each, headless.scratch_folder()), wanted.split())
    write_json(folder / "uses.json", uses)
    return record


def git(*arguments):
    return subprocess.check_output(["git", "-C", headless.ROOT, *arguments], text=True).rstrip()


def version():
    metadata = configparser.ConfigParser()
    metadata.read(headless.ROOT / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def main():
    target = FOLDER / version()
    if target.exists():
        sys.exit(f"Version {target.name} is already recorded. Raise the version in metadata.txt first.")
    if changed := git(
        "status", "--porcelain", "--", "*.py", "metadata.txt", "resources/models", ":!tests", ":!scripts"
    ):
        sys.exit(f"A record names its commit, so commit these changes first:\n{changed}")
    record = write_record(headless.scratch_folder() / target.name, git("rev-parse", "--short", "HEAD"))
    print(shutil.copytree(record.folder, target, ignore=shutil.ignore_patterns("*.aux.xml")))


if __name__ == "__main__":
    main()
