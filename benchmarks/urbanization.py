"""The urbanization index at the size of Germany: 2,927,359 establishments in 220 sectors, on some 612,000 cells."""

import sys
import time
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import import_module

import numpy as np
from harness import FIRST_RELEASE, OUT, first_release, main, row, through_qgis, timed, versus, watched
from layers import towns, write_points
from scipy.signal import fftconvolve

SIZE, SECTORS = 2_927_359, 220
DEFAULTS = {"WEIGHT_FIELD": "jobs", "SECTOR_FIELD": "sector", "OUTPUT": OUT / "sectors.csv"}
AT_5_KM = {**DEFAULTS, "BANDWIDTH": 5}


def economy(seed, size=SIZE):
    from agglomeration.algorithms.urbanization import Establishments

    rng = np.random.default_rng(seed)
    xy = towns(size, (625, 845), np.random.default_rng(0)).clip(0, (625, 845)) + rng.normal(0, 0.5, (size, 2))
    return Establishments(
        xy[np.argsort(xy[:, 0])], rng.lognormal(0.5, 1.5, size), rng.integers(SECTORS, size=size), SECTORS
    )


@cache
def layer(size):
    period = economy(1, size)
    return write_points(OUT / f"firms{size}.gpkg", period.xy, jobs=period.employment, sector=period.sector.astype("U3"))


def peers():
    from agglomeration.algorithms.urbanization import Smoother, urbanization_index

    period = economy(1)
    smoother = Smoother([period.xy], bandwidth=5)
    result, ours = timed(urbanization_index, period, smoother, repeats=2)

    def one_density_each():
        bell = np.exp(-0.5 * (np.arange(-20, 21) / 5) ** 2)
        kernel, cell = (
            np.outer(bell, bell) / bell.sum() ** 2,
            np.rint(period.xy - smoother.origin).astype(int) @ (smoother.shape[1], 1),
        )

        def density(rows):
            return fftconvolve(
                np.bincount(cell[rows], period.employment[rows], np.prod(smoother.shape)).reshape(smoother.shape),
                kernel,
                "same",
            )

        total = density(slice(None))
        return [np.sum(total * density(period.sector == sector)) / period.totals[sector] for sector in range(SECTORS)]

    indices, theirs = timed(one_density_each)
    assert np.allclose(indices, result.sector_index, rtol=0.01)
    versus(f"all sectors on {np.prod(smoother.shape):,} cells", ours, "one scipy FFT density each", theirs)


def reading():
    from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback, QgsVectorLayer

    import headless

    headless.start_qgis()
    from agglomeration.processing_provider.framework.common_parameters import ESTABLISHMENTS
    from agglomeration.processing_provider.framework.inputs import Inputs
    from agglomeration.processing_provider.framework.log import Log
    from agglomeration.processing_provider.layers.reading.features.stream import Geometry
    from agglomeration.processing_provider.layers.reading.table_reader import read_table

    points = QgsVectorLayer(str(layer(SIZE)))
    algorithm = QgsApplication.processingRegistry().algorithmById("agglomeration:urbanizationindex")
    inputs, log = Inputs(algorithm, {"INPUT": points}, QgsProcessingContext()), Log(QgsProcessingFeedback())
    ours = timed(read_table, inputs, log, ESTABLISHMENTS, ["jobs", "sector"], geometry=Geometry.XY)[1]
    theirs = timed(
        lambda: [((p := f.geometry().asPoint()).x(), p.y(), f["jobs"], f["sector"]) for f in points.getFeatures()]
    )[1]
    versus("reading the GeoPackage", ours, "a plain feature loop", theirs)
    through_qgis("the index at the defaults", "urbanizationindex", INPUT=layer(SIZE), **DEFAULTS)
    through_qgis("the same at a bandwidth of 5 km", "urbanizationindex", INPUT=layer(SIZE), **AT_5_KM)
    through_qgis("at 5 km with no replicates", "urbanizationindex", INPUT=layer(SIZE), SIMULATIONS=0, **AT_5_KM)


def checked_reading():
    """All that comes before the grid: reading, checking, projecting and sorting, beside the first release."""
    import headless

    headless.start_qgis()
    from support.running import Log, QgsProcessingException, run

    def seconds(package):
        algorithm = import_module(f"{package}.processing_provider.urbanization.index").UrbanizationIndex().create()
        log, starts = Log(), []
        log.setProgressText = lambda _: (starts.append(time.perf_counter()), len(starts) > 1 and log.cancel())
        with suppress(QgsProcessingException):
            run(algorithm, log, INPUT=layer(SIZE), **DEFAULTS)
        return starts[1] - starts[0]

    import_first_release()
    ours, theirs = np.median([(seconds("agglomeration"), seconds("released")) for _ in range(7)], axis=0)
    row("reading and checking", ours, f"{ours / theirs:.2f} times as long as {FIRST_RELEASE} ({theirs:.3g} s)")


@cache
def import_first_release():
    sys.path.append(str(first_release().rename(OUT / "released").parent))


def change():
    from agglomeration.algorithms import MonteCarlo
    from agglomeration.algorithms.urbanization import Smoother, urbanization_change

    periods = [economy(1), economy(2)]
    smoother = Smoother([period.xy for period in periods], bandwidth=5)
    row("the exact decomposition", timed(urbanization_change, periods, smoother)[1])
    panel = [replace(period, ids=np.random.default_rng(3).permutation(SIZE)) for period in periods]
    row("with ids and 999 replicates", timed(urbanization_change, panel, smoother, test=MonteCarlo(999))[1])


def released():
    """The change with 999 replicates, 199 of them decomposed, beside the first release."""
    import_first_release()
    columns = [(period.xy, period.employment, period.sector, SECTORS) for period in (economy(1), economy(2))]

    def change_in(package):
        library = import_module(f"{package}.algorithms.urbanization")
        periods = [library.Establishments(*each) for each in columns]
        smoother = library.Smoother([period.xy for period in periods], bandwidth=5)
        test = import_module(f"{package}.algorithms").MonteCarlo(999)
        return timed(library.urbanization_change, periods, smoother, test=test)

    (now, ours), (then, theirs) = change_in("agglomeration"), change_in("released")
    assert np.allclose(now.sector_contributions, then.sector_contributions, rtol=1e-8, atol=1e-10)
    versus("the change with 999 replicates, equal contributions", ours, FIRST_RELEASE, theirs)


def growth():
    for size in (1_000_000, 10_000_000):
        watched(
            f"the index of {size:,} establishments", "urbanizationindex", INPUT=layer(size), SIMULATIONS=19, **AT_5_KM
        )


def growth_of_change():
    for size in (100_000, 1_000_000):
        periods = [economy(seed, size) for seed in (1, 2)]
        xy, jobs, sector = (
            np.concatenate([getattr(each, name) for each in periods]) for name in ("xy", "employment", "sector")
        )
        columns = {"jobs": jobs, "sector": sector.astype("U3"), "year": np.repeat([2010, 2020], size)}
        given = {"INPUT": write_points(OUT / f"periods{size}.gpkg", xy, **columns), "PERIOD_FIELD": "year"}
        watched(f"the change of {size:,} establishments a period", "urbanizationchange", **given, **AT_5_KM)


if __name__ == "__main__":
    main(peers, reading, checked_reading, change, released, growth, growth_of_change)
