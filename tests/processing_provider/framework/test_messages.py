"""However a run goes wrong, what the user reads opens plainly, and is short enough to read."""

import pytest
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingException, QgsProperty

from agglomeration.processing_provider.framework import declarations as kinds
from agglomeration.processing_provider.framework.presentation import Presentation
from agglomeration.processing_provider.provider import ALGORITHMS
from agglomeration.processing_provider.regional.location_quotient import LocationQuotient
from support import world
from support.running import MEMORY, Log, grid_layer, memory_layer, run

OPENING = "Agglomeration met an error that it did not expect."


def quotients_log(**others):
    algorithm, log = QgsApplication.processingRegistry().algorithmById("agglomeration:locationquotient"), Log()
    given = {"REGIONS": grid_layer(2, 1, a=[1, 2], b=[2, 1]), "COUNT_FIELDS": "a;b", "OUTPUT": MEMORY, **others}
    return algorithm.run(given, QgsProcessingContext(), log)[1], log


@pytest.mark.parametrize("error", [KeyError("dbname=a password=secret"), ImportError("gone", name="other")])
def test_an_unexpected_error_opens_with_a_sentence_and_keeps_its_details(monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(LocationQuotient, "execute", fail)
    succeeded, log = quotients_log()
    assert not succeeded
    assert log.errors[0].startswith(f"{OPENING} No result was kept")
    assert type(error).__name__ in log.errors[0]
    assert "in fail" in log.errors[0]
    assert "secret" not in log.errors[0]


def test_a_fault_in_styling_is_told_and_the_result_is_kept(monkeypatch):
    monkeypatch.setattr(Presentation, "apply", lambda *_: 1 / 0)
    succeeded, log = quotients_log()
    assert succeeded
    assert log.errors[0].startswith(f"{OPENING} The results were written")


@pytest.mark.parametrize("algorithm", ALGORITHMS, ids=lambda algorithm: algorithm.ID)
def test_every_number_and_option_out_of_range_is_told_its_range(algorithm):
    for parameter in algorithm.PARAMETERS:
        if isinstance(parameter, kinds.Choice):
            value, expected = len(parameter.options), r"one of 0 \("
        elif isinstance(parameter, kinds.Number) and parameter.least > -1e9:
            value, expected = parameter.least - 1, rf"a (whole )?number (of|from) {parameter.least:.12g} "
        else:
            continue
        with pytest.raises(QgsProcessingException, match=rf"\({parameter.name}\) must be {expected}"):
            run(algorithm.ID, **{parameter.name: value})


@pytest.mark.parametrize("value", [2000, "2000", "two", QgsProperty.fromExpression("2 * 1000")])
def test_the_range_is_told_however_the_value_arrives(value):
    regions = grid_layer(4, 4, n=[90, *[1] * 15])
    with pytest.raises(QgsProcessingException, match=r"“Threads” \(THREADS\) must be a whole number from 0 to 1024"):
        run("clusterscheme", REGIONS=regions, ID_FIELD="id", COUNT_FIELDS="n", THREADS=value)


def test_an_example_model_tells_a_range_too():
    with pytest.raises(QgsProcessingException, match=r"\(SIMULATIONS\) must be a whole number"):
        run("example_clusters", SIMULATIONS=-1)


@pytest.mark.parametrize(
    "cell", ["q" * 40_000, "12 " * 13_000 + "z", "“a” " * 10_000], ids=["word", "digits", "quotes"]
)
@pytest.mark.parametrize("field", ["code", "n"])
def test_a_very_long_cell_is_not_quoted_whole(field, cell):
    rows = {"code": ["000", "001"], "n": ["1", "2"]}
    rows[field][1] = cell
    given = {"REGIONS": world.layers()["regions"], "ID_FIELD": "id", "REGION_FIELD": "code", "WEIGHT_FIELD": "n"}
    try:
        message = run("countbyregion", INPUT=memory_layer("None", rows), **given).warnings
    except QgsProcessingException as error:
        message = str(error)
    assert cell[:20] in message
    assert len(message) < 1000
