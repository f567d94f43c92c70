"""Against a real PostgreSQL with PostGIS."""

import pytest
from qgis.core import QgsProcessingException, QgsProcessingOutputLayerDefinition, QgsProject, QgsVectorLayer

from support import postgres
from support.destinations import appended, clusters, every_type, quotients
from support.running import Log, grid_layer, run, table

pytestmark = pytest.mark.slow
OLD = """
SET client_min_messages = warning;
DROP TABLE IF EXISTS result, summary CASCADE;
CREATE TABLE result (
    key serial PRIMARY KEY, lq_a float8 UNIQUE DEFERRABLE INITIALLY DEFERRED, origin text NOT NULL DEFAULT 'unknown',
    geom geometry(MultiPolygon, 4326)
);
INSERT INTO result (lq_a) VALUES (7), (8)
"""


@pytest.fixture(scope="module")
def server():
    with postgres.server() as running:
        yield running


@pytest.fixture
def database(server):
    server.sql(OLD)
    yield server
    assert server.sql("SELECT relname FROM pg_class WHERE relname LIKE '%unfinished%'") == []


def address(database, name="result", more="(geom)"):
    return f"postgres://{database.uri(name, more)}"


def values(database):
    return [float(value) for value in database.sql("SELECT lq_a FROM result ORDER BY lq_a")]


def test_a_table_is_replaced_and_loaded(database):
    for destination in (address(database), f"postgis:{database.uri('result', '')}"):
        result = quotients(QgsProcessingOutputLayerDefinition(destination, QgsProject.instance()))
        assert values(database) == result.table().lq_a.tolist() == [0.5, 1, 1.5]
        assert database.sql("SELECT sum(ST_Area(geom)) FROM result") == ["300000000"]
        assert result.context.layerToLoadOnCompletionDetails(result["OUTPUT"]).postProcessor()


def test_a_plain_table_needs_no_geometry_column(database):
    assert clusters(SUMMARY=address(database, "summary")).table("SUMMARY").clusters.tolist() == [1]


@pytest.mark.parametrize("rows", [3, 450], ids=["at the last flush", "midway"])
def test_refused_rows_are_an_error_and_the_old_table_stays(database, rows):
    regions = grid_layer(rows, 1, a=[1] * rows, b=[2] * rows, code=[0, *range(rows - 1)])
    with pytest.raises(QgsProcessingException, match="duplicate key") as error:
        quotients(f"postgres://key='code' {database.uri('result')}", regions=regions)
    assert postgres.PASSWORD not in str(error.value)
    assert values(database) == [7, 8]


@pytest.mark.parametrize("how", [str, lambda to: appended(to, lq_a="count")], ids=["replace", "append"])
def test_a_failure_in_a_later_output_leaves_the_table(database, how, tmp_path):
    database.sql("CREATE TABLE summary (n int); CREATE VIEW needs_it AS SELECT * FROM summary")
    with pytest.raises(QgsProcessingException, match="other objects depend on it"):
        clusters(OUTPUT=how(address(database)), SUMMARY=address(database, "summary"), REPORT=tmp_path / "report.html")
    assert values(database) == [7, 8]
    assert list(tmp_path.iterdir()) == []


def test_cancel_leaves_the_table(database):
    log = Log()
    log.progressChanged.connect(lambda now: now == 100 and log.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        quotients(address(database), log)
    assert values(database) == [7, 8]


def test_rows_are_appended_with_the_table_s_defaults_and_crs(database):
    quotients(appended(address(database)))
    assert values(database) == [0.5, 1, 1.5, 7, 8]
    assert database.sql("SELECT key, origin, round(ST_YMin(geom)) FROM result WHERE lq_a = 1.5") == ["5|unknown|45"]


def test_one_refused_row_appends_none_and_replaces_no_file(database, tmp_path):
    with pytest.raises(QgsProcessingException, match="duplicate key"):
        quotients(appended(address(database), lq_a="a + 4"))
    with pytest.raises(QgsProcessingException, match="duplicate key"):
        clusters(OUTPUT=appended(address(database), lq_a="7"), REPORT=tmp_path / "report.html")
    assert values(database) == [7, 8]
    assert list(tmp_path.iterdir()) == []


def test_what_a_killed_run_left_is_dropped_by_the_next(database):
    log, drafts = Log(), []
    query = "SELECT tablename FROM pg_tables WHERE tablename LIKE '%unfinished%'"
    log.progressChanged.connect(lambda now: now == 100 and drafts.extend(database.sql(query)))
    quotients(address(database), log)
    database.sql(f"CREATE TABLE {drafts[0]} (n int)")
    assert database.sql(query) == [drafts[0]]
    quotients(address(database))
    assert database.sql(query) == []
    assert values(database) == [0.5, 1, 1.5]


def test_an_input_table_is_not_replaced_and_its_password_is_told_nowhere(database, tmp_path):
    quotients(address(database))
    with pytest.raises(QgsProcessingException, match="would overwrite “Regions” in the table result"):
        quotients(address(database), regions=address(database))
    for regions in (address(database), QgsVectorLayer(database.uri("result"), database.uri("result"), "postgres")):
        outputs = {"OUTPUT": tmp_path / "out.csv", "REPORT": tmp_path / "report.html"}
        result = run("concentrationindices", REGIONS=regions, COUNT_FIELDS="a;b", **outputs)
        quotients(tmp_path / "out.gpkg", regions=regions)
        assert len(table(result["OUTPUT"])) == 2
        assert postgres.PASSWORD not in result.infos + result.warnings
        assert not [path for path in tmp_path.iterdir() if postgres.PASSWORD.encode() in path.read_bytes()]


def test_a_database_that_is_not_there_is_named_without_the_password(database):
    with pytest.raises(QgsProcessingException, match="could not be written") as error:
        quotients(address(database).replace('"public"', '"nowhere"'))
    assert postgres.PASSWORD not in str(error.value)


def test_fields_of_every_type_are_copied(database, tmp_path):
    regions = every_type(tmp_path)[0]
    quotients(address(database), regions=regions)
    quotients(appended(address(database), bytes="", day="", texts="", flag="", lq_a=""), regions=regions)
    rows = database.sql("SELECT bytes, day, texts, flag FROM result ORDER BY lq_a")
    assert rows == [*['00FF61|2019-03-04|["a", "é,b"]|t'] * 2, *["|||"] * 2]
