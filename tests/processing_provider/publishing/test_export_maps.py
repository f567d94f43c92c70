"""The pages are read back with Poppler, and held against the result's own rows."""

import numpy as np
import pytest
from PIL import Image, ImageColor
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsRasterLayer,
    QgsRendererCategory,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor, QFontDatabase

from agglomeration.ui import captions, palette
from agglomeration.ui.maps.printing.atlas import make_atlas
from agglomeration.ui.maps.printing.export import export
from support import world
from support.rasters import pdf_pixels, pdf_texts
from support.running import grid_layer, memory_layer, reprojected, run, saved, table

SIDE = 8
HOMES = {"n11": (9, 10, 17, 18), "n22": (45, 46, 53, 54), "n33": ()}
TITLES = {"n11": "Chairs [% 1 + 1 %] $CURRENT_DATE", "n22": 'It\'s <b>"rugs"</b> \\ 東京', "n33": "Shops"}


def country():
    counts = {
        code: [{"n11": 300, "n22": 9}[code] if cell in home else 2 for cell in range(SIDE**2)]
        for code, home in HOMES.items()
    }
    return grid_layer(SIDE, SIDE, name=[f"Town{cell}" for cell in range(SIDE**2)], total=[1000] * SIDE**2, **counts)


def given(regions=None):
    titles = memory_layer("None", {"code": list(TITLES), "title": list(TITLES.values())})
    regions = regions or country()
    return {"REGIONS": regions, "COUNT_FIELDS": list(HOMES), "TOTAL_FIELD": "total", "SECTOR_NAMES": titles}


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clusters")
    files = {name: folder / f"{name}.gpkg" for name in ("OUTPUT", "CONTAINMENT", "SUMMARY")}
    return run("clusterscheme", **given(), AGAINST=1, **files)


@pytest.fixture(scope="module")
def atlas(found, tmp_path_factory):
    return run("exportmaps", INPUT=found["OUTPUT"], OUTPUT=tmp_path_factory.mktemp("atlas") / "atlas.pdf")


def cells_in(pixels, colours):
    """The regions that are drawn in one of these colours, going by where the land is on the page."""
    left = pixels[:, : int(0.78 * pixels.shape[1])].astype(int)

    def near(colour):
        return np.abs(left - ImageColor.getrgb(colour)).max(axis=2) <= 2

    land = near("#f3f3f1") | np.any([near(colour) for colour in colours], axis=0)
    rows, columns = (np.flatnonzero(land.sum(axis=axis) > 0.25 * land.shape[0])[[0, -1]] for axis in (1, 0))
    centres = (np.arange(SIDE) + 0.5) / SIDE
    wanted = np.any([near(colour) for colour in colours], axis=0)
    ys, xs = (rows[1] - centres * np.ptp(rows)).astype(int), (columns[0] + centres * np.ptp(columns)).astype(int)
    return tuple(
        cell
        for cell in range(SIDE**2)
        if wanted[ys[cell // SIDE] - 12 : ys[cell // SIDE] + 12, xs[cell % SIDE] - 12 : xs[cell % SIDE] + 12].mean()
        > 0.3
    )


def test_each_page_has_its_own_industrys_title_legend_and_clusters(found, atlas):
    texts, clusters = pdf_texts(atlas["OUTPUT"]), table(found["OUTPUT"]).set_index("sector")
    assert atlas["PAGE_COUNT"] == len(texts) == 3
    legend = palette.class_labels(palette.QUOTIENT_BREAKS, " × the average")
    for page, (code, home) in enumerate(HOMES.items()):
        text, title = texts[page].replace(" ", ""), TITLES[code].replace(" 東京", "").replace(" ", "")
        assert text.count(title) == 2  # In the title and in the finding.
        assert not [other for other in HOMES if other != code and TITLES[other][:4] in text]
        shade = np.digitize(clusters.lq[code], palette.QUOTIENT_BREAKS) if home else None
        assert [label for label in legend if label in texts[page]] == ([legend[shade]] if home else [])
        assert (
            cells_in(pdf_pixels(atlas["OUTPUT"], page), [palette.CLUSTERS[shade]] if home else palette.CLUSTERS) == home
        )
        assert [cell for cell in (9, 45) if f"Town{cell} area" in texts[page]] == list(home[:1])
        assert "Mori and Smith in 64 regions" in texts[page]
    assert np.digitize(clusters.lq, palette.QUOTIENT_BREAKS).tolist() == [3, 1]
    assert atlas.warnings == ""


def test_japanese_is_printed_where_there_is_a_font(atlas):
    if not QFontDatabase().families(QFontDatabase.WritingSystem.Japanese):
        pytest.skip("needs a Japanese font")
    assert "東京" in pdf_texts(atlas["OUTPUT"])[1].replace(" ", "")


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:4326", "EPSG:3857"])
def test_the_scale_bar_is_true_and_the_map_has_its_shape(crs, tmp_path):
    found = run("clusterscheme", **given(reprojected(country(), crs)), SIMULATIONS=0, OUTPUT=tmp_path / "c.gpkg")
    path = run(
        "exportmaps", INPUT=found["OUTPUT"], SECTORS="33", TITLE="All about {sector}", OUTPUT=tmp_path / "map.pdf"
    )["OUTPUT"]
    pixels = pdf_pixels(path, 0, 100).astype(int)
    land = (pixels == ImageColor.getrgb("#f3f3f1")).all(axis=2)
    height, width = land.sum(axis=0).max(), land.sum(axis=1).max()
    dark = pixels[len(pixels) // 2 :].max(axis=2) < 200
    edges = [np.flatnonzero(np.diff(row, prepend=False, append=False)) for row in dark[:, -int(0.25 * dark.shape[1]) :]]
    bar = max(np.diff(row)[::2].max(initial=0) for row in edges)
    km = float(pdf_texts(path)[0].partition(" km")[0].split()[-1])
    assert "All about Shops" in pdf_texts(path)[0]
    assert (width / bar * km, height / width) == pytest.approx((10 * SIDE, 1), rel=0.04)


def test_fields_by_sector_turn_with_the_pages_also_in_a_shapefile(tmp_path):
    regions = country()
    assert regions.dataProvider().renameAttributes({3: "manufacturing_a", 4: "manufacturing_b"})
    regions.updateFields()
    fields = ["manufacturing_a", "manufacturing_b"]
    found = run(
        "locationquotient", REGIONS=regions, COUNT_FIELDS=fields, TOTAL_FIELD="total", OUTPUT=tmp_path / "q.shp"
    )
    path = run("exportmaps", INPUT=found["OUTPUT"], OUTPUT=tmp_path / "q.pdf")["OUTPUT"]
    reds = [
        np.abs(
            pdf_pixels(path, page, 30).astype(int)[:, :200, None]
            - [ImageColor.getrgb(each) for each in palette.DIVERGING[-2:]]
        )
        .max(axis=3)
        .min(axis=2)
        <= 2
        for page in range(2)
    ]
    first, second = (np.argwhere(red).mean(axis=0) for red in reds)
    assert first[0] > second[0] + 40 and first[1] < second[1] - 40


def test_pictures_are_named_after_their_sectors(found, tmp_path):
    result = run("exportmaps", INPUT=found["OUTPUT"], SECTORS="11, n22", OUTPUT=tmp_path / "map.png")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["map_n11.png", "map_n22.png"]
    assert result["OUTPUT"] == str(tmp_path / "map_n11.png")
    pixels = np.asarray(Image.open(tmp_path / "map_n22.png").convert("RGB").reduce(3))
    assert cells_in(pixels, palette.CLUSTERS) == HOMES["n22"]
    one = run("exportmaps", INPUT=found["OUTPUT"], SECTORS="n33", OUTPUT=tmp_path / "one.png")
    assert one["OUTPUT"] == str(tmp_path / "one.png")


def test_a_layer_that_the_user_restyled_still_turns_and_stays_as_it_was(found, tmp_path):
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(found["OUTPUT"]))
    green = QgsRendererCategory(1, QgsFillSymbol.createSimple({"color": "#00aa00"}), "The first")
    layer.setRenderer(QgsCategorizedSymbolRenderer("cluster", [green]))
    path = run("exportmaps", INPUT=layer, OUTPUT=tmp_path / "atlas.pdf")["OUTPUT"]
    assert [cells_in(pdf_pixels(path, page), ["#00aa00"]) for page in range(3)] == list(HOMES.values())
    assert layer.renderer().type() == "categorizedSymbol"
    assert (len(QgsProject.instance().mapLayers()), QgsProject.instance().layoutManager().layouts()) == (1, [])
    QgsProject.instance().removeAllMapLayers()


def test_a_result_without_its_style_is_still_an_atlas_and_says_what_it_lacks(found, tmp_path):
    bare = saved(QgsVectorLayer(found["OUTPUT"]), tmp_path / "bare.geojson")
    result = run("exportmaps", INPUT=bare, OUTPUT=tmp_path / "atlas.pdf")
    first, second = pdf_texts(result["OUTPUT"])
    assert ("n11" in first, "n22" in first, "n22" in second) == (True, False, True)
    assert "carries no findings" in result.warnings


def test_a_background_is_quiet_and_another_result_turns_with_the_pages(found, tmp_path):
    regions = country()
    regions.renderer().symbol().setColor(QColor("red"))
    result = run(
        "exportmaps", INPUT=found["OUTPUT"], BACKGROUND=[found["CONTAINMENT"], regions], OUTPUT=tmp_path / "a.pdf"
    )
    assert ["main clusters" in text for text in pdf_texts(result["OUTPUT"])] == [True, True, False]
    assert not (pdf_pixels(result["OUTPUT"], 0) == (255, 0, 0)).all(axis=2).any()


def test_it_prints_a_temporary_result_in_a_model(tmp_path):
    model, source = QgsProcessingModelAlgorithm(), QgsProcessingModelChildParameterSource
    files = {name: saved(value, tmp_path / f"{name}.gpkg") for name, value in given().items() if name in ("REGIONS",)}
    for name, algorithm, values in (
        ("find", "clusterscheme", {**files, "COUNT_FIELDS": "n11;n22", "SIMULATIONS": 19}),
        ("print", "exportmaps", {"INPUT": source.fromChildOutput("find", "OUTPUT")}),
    ):
        child = QgsProcessingModelChildAlgorithm(f"agglomeration:{algorithm}")
        child.setChildId(name)
        for key, value in values.items():
            child.addParameterSources(key, [value if isinstance(value, source) else source.fromStaticValue(value)])
        if name == "print":
            output = QgsProcessingModelOutput("atlas")
            output.setChildId(name)
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"atlas": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    run(model, **{model.destinationParameterDefinitions()[0].name(): tmp_path / "atlas.pdf"})
    assert ["where it clusters" in text for text in pdf_texts(tmp_path / "atlas.pdf")] == [True, True]


@pytest.mark.parametrize(
    ("output", "others", "message"),
    [
        ("SUMMARY", {}, "is a table, and has no map"),
        ("OUTPUT", {"SECTORS": "n44"}, "there is no sector n44"),
        ("OUTPUT", {"OUTPUT": "maps.docx"}, "ends in .pdf or .png"),
        ("OUTPUT", {"BACKGROUND": ["nowhere.gpkg"]}, "BACKGROUND|Background"),
    ],
)
def test_what_cannot_be_printed_is_named(found, output, others, message, tmp_path):
    with pytest.raises(QgsProcessingException, match=message):
        run("exportmaps", INPUT=found[output], **{**others, "OUTPUT": tmp_path / others.get("OUTPUT", "maps.pdf")})
    assert not list(tmp_path.iterdir())


def test_a_description_from_a_later_release_is_refused_with_the_remedy():
    layer = grid_layer(1, 1)
    layer.setCustomProperty(captions.PROPERTY, '{"format": 2}')
    with pytest.raises(QgsProcessingException, match="Update the plugin"):
        run("exportmaps", INPUT=layer)


def test_a_title_and_a_source_of_ones_own_stay_text(tmp_path):
    links = run("regionnetwork", REGIONS=country(), ID_FIELD="id", OUTPUT=tmp_path / "links.gpkg")["OUTPUT"]
    words = {"TITLE": "Links [% 2 * 21 %] $CURRENT_DATE", "SOURCE": "Data: <i>[% @user_full_name %]</i>"}
    (page,) = pdf_texts(run("exportmaps", INPUT=links, **words)["OUTPUT"])
    assert [text for text in words.values() if text not in page] == []


def test_a_caveat_stands_on_the_pages_that_it_concerns():
    withheld = [4 * (cell % 3 > 0) for cell in range(SIDE**2)]
    regions = grid_layer(SIDE, SIDE, some=withheld, all=[2] * SIDE**2, total=[100] * SIDE**2)
    found = run("clusterscheme", REGIONS=regions, COUNT_FIELDS="some;all", TOTAL_FIELD="total", AGAINST=1)
    pages = pdf_texts(run("exportmaps", INPUT=found.layer())["OUTPUT"])
    assert {"Some: no cluster" in page: "were withheld" in page for page in pages} == {True: True, False: False}


def test_a_layout_outlasts_restyling_and_a_new_one_names_what_it_shows(found, tmp_path):
    project = QgsProject()
    layer = project.addMapLayer(QgsVectorLayer(found["OUTPUT"]))
    old = make_atlas(project, layer, [])
    green = QgsRendererCategory(4, QgsFillSymbol.createSimple({"color": "#00aa00"}), "Four")
    layer.setRenderer(QgsCategorizedSymbolRenderer("regions", [green]))
    export(old, [tmp_path / "old.pdf"], lambda _: None)
    export(make_atlas(project, layer, []), [tmp_path / "new.pdf"], lambda _: None)
    before, after = (pdf_texts(tmp_path / name)[1] for name in ("old.pdf", "new.pdf"))
    assert ("(location quotient) 2 to 4 × the average" in before, "Four" in before) == (True, False)
    assert ("Regions Four" in after, "location quotient" in after) == (True, False)
    assert cells_in(pdf_pixels(tmp_path / "old.pdf", 1), palette.CLUSTERS) == HOMES["n22"]


def test_each_band_has_a_page_whatever_other_layers_are_called(found, tmp_path):
    given = {"INPUT": world.layers()["firms"], "SECTOR_FIELD": "kind", "SIMULATIONS": 0}
    bands = run("urbanizationindex", **given, SECTOR_DENSITY=tmp_path / "bands.tif")["SECTOR_DENSITY"]
    project = QgsProject()
    clusters, raster = project.addMapLayers([QgsVectorLayer(found["OUTPUT"]), QgsRasterLayer(bands)])
    make_atlas(project, clusters, [])
    atlas = make_atlas(project, raster, [])
    export(atlas, [tmp_path / "bands.pdf"], lambda _: None)
    for page, text in zip(atlas.pages, pdf_texts(tmp_path / "bands.pdf")):
        assert (page.title in text, text.count("no colour"), "Town" in text) == (True, 1, False)
        assert palette.class_labels(page.breaks)[-1] in text
    assert len({pdf_pixels(tmp_path / "bands.pdf", page, 20)[40:, :150].tobytes() for page in range(3)}) == 3
