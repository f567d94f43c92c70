"""The marks are judged by the order in which Qt then puts the words."""

import pytest
from qgis.PyQt.QtGui import QFont, QTextLayout

from agglomeration.ui.bidi import directed, directed_lines
from agglomeration.ui.desktop.panel.summary_table import SummaryTable


def from_the_left(text, words):
    layout = QTextLayout(text, QFont())
    layout.beginLayout()
    line = layout.createLine()
    layout.endLayout()
    return sorted(words, key=lambda word: line.cursorToX(text.index(word) + 1)[0])


@pytest.mark.parametrize(
    ("text", "seen"),
    [
        ("صناعة الأثاث: where it clusters", "الأثاث صناعة where clusters"),
        ("Around חיפה 36% are in עכו.", "Around חיפה 36 are עכו"),
        ("Left out: חיפה (24), עכו (12).", "Left חיפה 24 עכו 12"),
        ("It is in חיפה. עכו has none.", "It חיפה עכו none"),
        ("מזון, משקאות (ללא טבק) has 91%", "טבק ללא משקאות מזון has 91"),
        ("می‌خواهم کارخانه 12 per km²", "کارخانه خواهم 12 per"),
        ("אזור 15 צפון and more", "צפון 15 אזור and"),
        ("مشروبات (غازية) 2019: where it clusters", "2019 غازية مشروبات where"),
        ("אזור 15 has 91%, and is near גוש 77.", "15 אזור has 91 near 77 גוש"),
        ("Around חיפה 1,200 jobs lie.", "Around חיפה 1,200 jobs"),
        ("صناعة NAICS في مصر", "مصر في NAICS صناعة"),
    ],
)
def test_english_runs_from_the_left_and_each_name_from_the_right(qgis_app, text, seen):
    assert from_the_left(directed(text), seen.split()) == seen.split()


def test_a_wrapped_line_keeps_its_paragraphs_direction(qgis_app):
    second = directed_lines(["It is in", "חיפה (24)"]).split("\n")[1]
    assert from_the_left(second, ["24", "חיפה"]) == ["חיפה", "24"]


def test_other_scripts_get_no_marks():
    assert directed("Łódź, 東京\nदिल्ली") == "Łódź, 東京\nदिल्ली"


def test_the_panels_table_keeps_a_count_after_its_name(qgis_app):
    table = SummaryTable()
    table.show_rows(["Cluster"], [["חיפה 22 more"]], ["a"])
    assert from_the_left(table.item(0, 0).text(), ["more", "22", "חיפה"]) == ["חיפה", "22", "more"]
