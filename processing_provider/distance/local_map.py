"""Each establishment's own M or m, tested and written."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...algorithms.distance import LocalTest, MFunction, local_m_test
from ...algorithms.errors import counted, examples
from ...algorithms.progress import parts
from ...ui.maps import sector_styles
from ..framework.declarations import Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from ..layers.writing.table_writer import write_table
from .distance_captions import local_reach
from .distance_tables import point_rows
from .population_parameters import SIMULATIONS
from .population_reader import Population


def note_step(log: Log, asked: float | None, result: MFunction, unit: str) -> None:
    """Warn if the map is not at about the distance that was asked for."""
    if asked is not None and abs(result.local_distance - asked) > 0.05 * asked:
        distances = result.curve.distances
        log.warn(
            f"The map is at {result.local_distance:.3g} {unit}, not {asked:g}: it takes the nearest of the steps of "
            f"{distances[1]:.3g} {unit} up to {distances[-1]:.3g}. Set MAX_DISTANCE and STEPS so that yours is one."
        )


def write_local_m(
    inputs: Inputs, outputs: Outputs, log: Log, sink: Sink, population: Population, results: Mapping[str, MFunction]
) -> dict[str, LocalTest]:
    """The tests are returned, for the caption. A sector that has no test as a whole has none of its points."""
    if not results:
        return {}
    log.tell(f"The map shows the neighbours {local_reach(population, next(iter(results.values())))}.")
    test, tests, values = SIMULATIONS.test(inputs), {}, {}
    for (name, result), share in parts(results.items(), log.stage("Testing each establishment", 0.7, 0.82)):
        p_values = p_adjusted = np.full(len(result.local), np.nan)
        if np.isfinite(result.tested.p_value):
            tests[name] = local_m_test(
                population.places,
                population.sectors[name],
                result.local_distance,
                weights=population.weights,
                neighbours=population.neighbours,
                bandwidth=result.curve.bandwidth,
                test=test,
                progress=share,
            )
            p_values, p_adjusted = np.where(
                np.isnan(result.local), np.nan, [tests[name].p_values, tests[name].p_adjusted]
            )
        values[name] = {"m": result.local, "p_value": p_values, "p_adjusted": p_adjusted}
    if alone := sum(int(np.isnan(result.local).sum()) for result in results.values()):
        log.tell(f"No neighbour there, and so no value of their own, for {counted(alone, 'establishment')}.")
    if hidden := {name: int(found.unresolved.sum()) for name, found in tests.items() if found.unresolved.any()}:
        log.warn(
            f"Hardly any simulation matched {counted(sum(hidden.values()), 'establishment')} of "
            f"{examples(population.names.each(hidden))}, but among so many tests there were too few to tell whether "
            "that is chance. Run again with more SIMULATIONS."
        )
    table, columns = point_rows(population, values)
    style, progress = sector_styles.ratios("m", tested=bool(tests)), log.stage("Writing the points", 0.82, 0.88)
    write_table(outputs, sink, columns, copied=table, style=style, progress=progress)
    return tests
