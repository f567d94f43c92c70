"""The toolbox algorithm ``sardsimulate``."""

from __future__ import annotations

from dataclasses import replace

from ...algorithms import InputError
from ...algorithms.progress import steps
from ..framework.algorithm import Algorithm, Group
from ..framework.declarations import Band, Choice, Distance, Headline, Integer, NewFile, NewRaster, Number, Raster
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.long_distances import warn_of_long_distances
from ..framework.outputs import Outputs
from .amounts import TOPOGRAPHY, TOPOGRAPHY_BAND, VALUES

_ANY = -1e12
INPUT = Raster(
    "INPUT", "Amount at the start", "Left out, the paper's example: a plateau on a square of 4 km.", optional=True
)
BAND = Band("BAND", "Band of the amount", INPUT)
DURATION = Number(
    "DURATION", "Time to simulate", "In the unit of time that the coefficients have.", default=20, least=1e-9
)
GAMMA_A = Number("GAMMA_A", "Aggregation (γ_A)", "Below 0, mass moves towards other mass.", default=-0.01, least=_ANY)
RADIUS_A = Distance(
    "RADIUS_A", "Reach of aggregation (h_A)", "Left out, a tenth of the raster's shorter side, and at least four cells."
)
GAMMA_R = Number("GAMMA_R", "Repulsion (γ_R)", "Above 0, mass moves away from other mass.", default=0, least=_ANY)
RADIUS_R = Distance("RADIUS_R", "Reach of repulsion (h_R)", "Left out, half the reach of aggregation.")
GAMMA_D = Number("GAMMA_D", "Diffusion (γ_D)", "Spreads mass evenly, in km² per unit of time.", default=0.005)
GAMMA_S = Number("GAMMA_S", "Pull of the topography (γ_S)", "Above 0, mass moves downhill.", default=0, least=_ANY)
PHI_1 = Number("PHI_1", "Growth rate (φ₁)", "Local growth is φ₁y + φ₂y².", default=0, least=_ANY, advanced=True)
PHI_2 = Number(
    "PHI_2", "Saturation (φ₂)", "Below 0, growth slows where density is high.", default=0, least=_ANY, advanced=True
)
KERNEL = Choice(
    "KERNEL",
    "Kernel",
    "How influence fades within its reach. Each has a mass of 1.",
    {"Parabola": "parabola", "Cone": "cone", "Exponential": "exponential", "Disc": "disc"},
    advanced=True,
)
FRAMES = Integer(
    "FRAMES", "Frames", "States to keep after the first, evenly spaced.", default=20, least=1, most=1000, advanced=True
)
OUTPUT = NewRaster("OUTPUT", "Simulated density", "The density per km² at the end.")
SERIES = NewRaster(
    "SERIES",
    "Simulated density, all frames",
    "A band for each frame. From QGIS 3.38 on, the temporal controller plays it too.",
    default=False,
    one_band=False,
)
ANIMATION = NewFile(
    "ANIMATION", "Animation", "A mesh that the temporal controller plays, an hour to a frame.", "NetCDF (*.nc)"
)
TOTAL_START = Headline("TOTAL_START", "Total at the start")
TOTAL_END = Headline("TOTAL_END", "Total at the end")


class SardSimulate(Algorithm):
    ID = "sardsimulate"
    TITLE = "Simulate how cities form (SARD)"
    GROUP = Group.GROWTH
    TAGS = "animation, aggregation-diffusion equation, PDE, Fiaschi, Parenti, Ricci"
    MANUAL = "sard.md#simulating"
    PARAMETERS = (
        *(INPUT, VALUES, DURATION, GAMMA_A, RADIUS_A, GAMMA_R, RADIUS_R, GAMMA_D, TOPOGRAPHY, GAMMA_S),
        *(PHI_1, PHI_2, KERNEL, FRAMES, BAND, TOPOGRAPHY_BAND, OUTPUT, SERIES, ANIMATION, TOTAL_START, TOTAL_END),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        import numpy as np

        from ...algorithms.sard.dynamics import appendix_c, simulate
        from ...ui import palette
        from ...ui.maps import raster_styles
        from ...ui.maps.styles import PER_KM2
        from ..layers.grid import unplaced_grid
        from ..layers.writing.animation import write_animation
        from ..layers.writing.raster_writer import write_raster
        from .captions.simulation_captions import frame_page, simulation_caption
        from .raster_cells import read_cells

        if INPUT.is_given(inputs):
            progress, totals = log.stage("Reading", 0, 0.05), VALUES.value(inputs) == "totals"
            cells = read_cells(inputs, log, [BAND], progress, totals=totals, bytes_per_cell=500)
            space, grid, (start,), topography = cells.space, cells.grid, cells.densities, cells.topography
        else:
            (space, start), topography = appendix_c(), None
            grid = unplaced_grid(space.valid.shape, space.cell)
        if bool(GAMMA_S.value(inputs)) != (topography is not None) or (
            TOPOGRAPHY.is_given(inputs) and topography is None
        ):
            raise InputError(
                "A topography needs a starting raster and a pull that is not 0. Give all three, or neither."
            )
        reach = RADIUS_A.value_or_none(inputs) or max(min(np.multiply(grid.shape, grid.cell)) / 10, 4 * max(grid.cell))
        short_reach = RADIUS_R.value_or_none(inputs) or reach / 2
        warn_of_long_distances(inputs, log, np.array([(0, 0), np.multiply(grid.shape, grid.cell)]), RADIUS_A, RADIUS_R)
        log.tell(f"Aggregation reaches {reach:.3g} km, and repulsion {short_reach:.3g} km.")
        result = simulate(
            space,
            start,
            DURATION.value(inputs),
            frames=FRAMES.value(inputs),
            growth=(PHI_1.value(inputs), PHI_2.value(inputs)),
            slope=None if topography is None else GAMMA_S.value(inputs) * topography,
            interactions=[(GAMMA_A.value(inputs), reach), (GAMMA_R.value(inputs), short_reach)],
            shape=KERNEL.value(inputs),
            diffusion=GAMMA_D.value(inputs),
            progress=log.stage("Simulating", 0.05, 0.9),
        )
        log.tell(f"{result.steps:,} time steps.")
        frames = {
            f"t = {time:.6g}": space.image(frame).astype(np.float32) for time, frame in zip(result.times, result.frames)
        }
        names, images = list(frames), list(frames.values())
        breaks = palette.film_breaks(result.frames[0], result.frames[-1])
        style = raster_styles.frame(breaks, PER_KM2)
        gammas = {"aggregation": GAMMA_A, "repulsion": GAMMA_R, "diffusion": GAMMA_D, "topography": GAMMA_S}
        forces = {force: gamma.value(inputs) for force, gamma in gammas.items()}
        last = frame_page(grid, images[0], images[-1], result.times[-1])
        caption = simulation_caption(grid, last, forces, reach, is_example=not INPUT.is_given(inputs))
        # Later layers lie on top: the first frame must not hide the end, nor the end the animation.
        if outputs.wants(SERIES):
            each = steps(list(enumerate(zip(names, images, result.times), 1)), log.stage("Writing", 0.9, 0.92))
            pages = [frame_page(grid, images[0], image, time, name, band) for band, (name, image, time) in each]
            progress = log.stage("Writing", 0.92, 0.95)
            write_raster(outputs, SERIES, grid, frames, raster_styles.film(style), progress, keep_total=True)
            outputs.describe(SERIES, replace(caption, pages=pages))
        progress = log.stage("Writing", 0.95, 0.96)
        write_raster(outputs, OUTPUT, grid, {names[-1]: images[-1]}, style, progress, keep_total=True)
        mesh_style = raster_styles.animation(breaks, PER_KM2)
        write_animation(outputs, ANIMATION, grid, np.array(images), mesh_style, log.stage("Writing", 0.96, 1))
        for output in (OUTPUT, ANIMATION):
            outputs.describe(output, caption)
        outputs.headline(TOTAL_START, result.frames[0] @ space.areas)
        outputs.headline(TOTAL_END, result.frames[-1] @ space.areas)
