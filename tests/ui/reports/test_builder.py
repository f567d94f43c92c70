import json
import os
import re
import shutil
import subprocess
from html import escape

import numpy as np
import pytest

from agglomeration.ui.reports import charts
from agglomeration.ui.reports.builder import Report

A4_TEXT_WIDTH = 688
"""In CSS pixels, between the margins."""


def test_warnings_stand_open_under_the_findings_and_do_not_repeat_them():
    report = Report("Title", "Source")
    report.findings(["The verdict.", "Too few runs. Or name the industries."])
    report.heading("Details")
    report.about_the_run(["Too few runs.", "<3> rows left out.", "<3> rows left out."], [], [])
    page = report.html()
    assert page.index("The verdict.") < page.index("&lt;3&gt; rows") < page.index("Source") < page.index("Details")
    assert (page.count("Too few runs."), page.count("rows left out"), page.count("<details")) == (1, 1, 0)


def test_a_sentence_that_opens_with_a_hebrew_name_stays_english():
    report, sentence = Report("Title", "Source"), "חיפה has 36%."
    report.findings([sentence])
    report.table({"sector": [sentence]})
    report.about_the_run([f"{sentence} Warned."], [sentence], [])
    assert report.html().count("\u200eחיפה\u200e has 36%.") == report.html().count("חיפה") == 4


def crowded_report():
    fields = "count ellison_glaeser p_adjusted p_value eg_z gini plant_herfindahl d_index herfindahl krugman theil"
    picture, word = charts.png(charts.chart("x", "y", 7.6)), "unbroken_" * 12
    report = Report(word, "Source")
    report.findings([word])
    report.figures([picture, picture], word)
    report.gallery([("name", picture)] * 3)
    report.table({"sector": [word], **{field: np.array([0.000123]) for field in fields.split()}})
    report.about_the_run([word * 2], [word], [("COUNT_FIELDS", "n3111;" * 86)])
    return report.html()


@pytest.mark.skipif(not shutil.which("chromium"), reason="no Chromium")
def test_nothing_reaches_beyond_a_phone_or_a_printed_page(tmp_path):
    page = crowded_report()
    # A script cannot measure a print, so its rules are applied to a frame of the paper's width.
    frames = {360: page, A4_TEXT_WIDTH: page.replace("@media print", "@media all")}
    measure = """onload = () => document.title = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
        const page = frame.contentDocument, table = page.querySelector(".table");
        return [page.documentElement, table].map(box => box.scrollWidth - box.clientWidth);
    }))"""
    (tmp_path / "frames.html").write_text(
        f'<meta charset="utf-8"><script>{measure}</script>'
        + "".join(
            f'<iframe width="{width}" height="4000" srcdoc="{escape(html)}"></iframe>' for width, html in frames.items()
        ),
        encoding="utf-8",
    )
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync dump-dom" + " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
    shown = subprocess.run([*command, (tmp_path / "frames.html").as_uri()], capture_output=True, check=True, timeout=90)
    (phone, scrolled_table), printed = json.loads(re.search(b"<title>(.*?)</title>", shown.stdout)[1])
    assert (phone, printed) == (0, [0, 0])
    assert scrolled_table > 0
