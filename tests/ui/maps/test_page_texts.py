"""Names in other scripts, and texts of any length, on printed pages."""

from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsExpression, QgsExpressionContext, QgsProject

from agglomeration.ui.captions import Place, stored_record
from agglomeration.ui.maps.printing.atlas import make_atlas
from support.rasters import pdf_pixels, pdf_texts, pdf_words
from support.running import grid_layer, run

LONG = "Manufacture of very many things " * 100


@pytest.fixture(scope="module")
def clusters():
    counts = {code: [300 if cell == home else 2 for cell in range(16)] for code, home in (("a", 5), ("b", 10))}
    regions = grid_layer(4, 4, name=["חיפה"] * 16, **counts)
    return run("clusterscheme", REGIONS=regions, COUNT_FIELDS="a;b", SIMULATIONS=0).layer()


def described(layer, page, **whole):
    """A copy whose first page, and whose caption as a whole, say other things."""
    copy, record = layer.clone(), stored_record(layer)
    first, *others = record.caption.pages
    if name := page.pop("place", None):
        page["places"] = [Place(name, first.places[0].x, first.places[0].y)]
    replace(record, caption=replace(record.caption, pages=[replace(first, **page), *others], **whole)).store(copy)
    return copy


def test_arabic_is_joined_within_an_english_sentence_and_fi_can_be_found(clusters):
    name = "حلب"
    page = {"title": f"{name} title", "finding": f"{name} office", "caveats": [f"{name} caveat"]}
    layer = described(clusters, {**page, "place": f"{name} field"}, legend=f"{name} firms")
    path = run("exportmaps", INPUT=layer)["OUTPUT"]
    assert [word for word in ("office", "field", "firms") if word not in pdf_texts(path)[0]] == []
    words, pixels = pdf_words(path, 0), pdf_pixels(path, 0, 288)
    for english in ("title", "office", "caveat", "field", "firms"):
        ((left, top, _, bottom),) = [box for word, box in words if word == english]
        start = min(box[0] for _, box in words if 0 < left - box[2] < 25 and top < (box[1] + box[3]) / 2 < bottom)
        before = pixels[int(4 * top) : int(4 * bottom), int(4 * start) : int(4 * left) - 2]
        inked = np.flatnonzero((before.max(axis=2) < 130).any(axis=0))
        assert len(inked) == np.ptp(inked) + 1 > 10, english  # One unbroken shape, left of the English word.


def test_the_canvas_marks_a_label_that_mixes_directions(clusters):
    row, context = next(clusters.getFeatures()), QgsExpressionContext()
    expression = clusters.labeling().rootRule().children()[0].settings().fieldName
    labels = []
    for row["name"] in ("חיפה and 3 more", "Elmcroft, Willowridge and 6 more"):
        context.setFeature(row)
        labels.append(QgsExpression(expression).evaluate(context))
    assert labels[0] == "\u200eחיפה and 3 more"
    assert labels[1].replace("\n", " ") == "Elmcroft, Willowridge and 6 more" != labels[1]


@pytest.mark.parametrize(
    "text", [LONG, "x" * 3000, "家具" * 1500, "line\n" * 200], ids=["words", "one", "kanji", "lines"]
)
def test_no_text_takes_the_maps_room(clusters, text):
    project, page = QgsProject(), {"title": text, "finding": text, "caveats": [text], "place": text}
    atlas = make_atlas(project, project.addMapLayer(described(clusters, page, legend=text)), [], source=text)
    paper = atlas.layout.pageCollection().page(0).sceneBoundingRect()
    frame = atlas.layout.itemById("Map").sceneBoundingRect()
    assert frame.height() > 0.4 * paper.height()
    assert frame.width() > 0.55 * paper.width()
    for name in ("Title", "Finding", "Caveats", "Method"):
        box = atlas.layout.itemById(name).sceneBoundingRect()
        assert paper.contains(box) and not box.intersects(frame), name
    assert "too long" in atlas.warning


def test_a_long_name_is_cut_before_what_is_said_of_it_and_the_log_tells(clusters):
    page = {"name": LONG, "title": f"{LONG}: where it clusters", "finding": f"{LONG} has 36% in one cluster."}
    result = run("exportmaps", INPUT=described(clusters, page))
    first = pdf_texts(result["OUTPUT"])[0]
    assert "…: where it clusters" in first
    assert "… has 36% in one cluster." in first
    assert "only part of it: “Manufacture of very many things" in result.warnings
