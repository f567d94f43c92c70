"""Stepping through time, so that mass is kept and no density turns negative.

Each step freezes the rates at which units pass mass to their neighbours, as they are in its middle. What remains is
linear, and is solved exactly by uniformisation. The step's length follows from how fast the rates change.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import identity
from scipy.special import gammaln

from ...numerics.arrays import Floats, Ints
from ...progress import Progress, check_cancelled, silent, waiting
from .reach import Potential
from .volumes import Volumes

TOLERANCE = 0.02
"""By what share a density may depend on whether the rates are those of a step's start or of its middle."""
MOST_JUMPS = 2_000_000
_QUICKEST = 50


@dataclass(frozen=True, eq=False)
class Equation:
    """∂y/∂t = (rate + saturation · y) y + div(y ∇(slope + attraction(y))) + diffusion · Δy.

    Attributes:
        rate: φ₁, and what the controls add to it in each unit.
        saturation: φ₂.
        slope: γ_S times the topography.
        attraction: Σ γ (K * y).
        diffusion: γ_D.
        ceiling: The density beyond which a positive φ₂ speeds growth up no further.
    """

    rate: Floats | float = 0.0
    saturation: float = 0.0
    slope: Floats | float = 0.0
    attraction: Potential = np.zeros_like
    diffusion: float = 0.0
    ceiling: float = np.inf

    def grown(self, y: Floats, time: float) -> Floats:
        """The exact solution without flows."""
        exponent = np.where(self.rate, self.rate, 1e-100) * time
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            grown = y * np.exp(exponent) / np.maximum(1 - self.saturation * y * time * np.expm1(exponent) / exponent, 0)
            if self.saturation > 0:
                return np.fmin(grown, y * np.exp(exponent + self.saturation * self.ceiling * time))
        return grown


class Runaway(ArithmeticError):
    """The solution cannot be followed beyond ``time``, in the ``units``, the worst first."""

    def __init__(self, time: float, badness: Floats) -> None:
        super().__init__(time)
        badness = np.nan_to_num(badness, nan=1e300, posinf=1e300)
        units = np.flatnonzero(badness >= badness.max() / 10)
        self.time = time
        self.units: Ints = units[np.argsort(-badness[units], kind="stable")]


class Flows:
    """The rates of exchange in one state.

    Attributes:
        carried: The density that drift carries across each border.
        emptying: The share of its mass that each unit passes on in a unit of time.
    """

    def __init__(self, volumes: Volumes, equation: Equation, y: Floats, elapsed: float) -> None:
        potential = equation.slope + equation.attraction(y)
        fall = potential[volumes.first] - potential[volumes.second]
        ahead, steepness = fall > 0, np.abs(fall)
        source, target = y[volumes.first], y[volumes.second]
        source, target = np.where(ahead, source, target), np.where(ahead, target, source)

        # The mean is accurate, and the limit keeps a thin unit from giving what it does not have.
        mean = np.minimum((source + target) / 2, 2 * np.minimum(source, target))
        # But where drift outruns diffusion, and has had the time to cross a unit, the mean would leave a chequerboard.
        upwind = np.maximum(steepness - 2 * equation.diffusion, 0) * elapsed / volumes.distance**2
        upwind /= np.maximum(steepness * elapsed / volumes.distance**2, 1)
        self.carried = mean + upwind * (source - mean)
        drift = steepness * np.divide(self.carried, source, out=np.ones_like(source), where=source > 1e-300)
        forward, backward = (volumes.conductance * (equation.diffusion + drift * way) for way in (ahead, ~ahead))
        del fall, steepness, source, target, mean, upwind, drift

        self.emptying = volumes.totals(forward, backward) / volumes.areas
        if self.emptying.max() > _QUICKEST and volumes.areas.min() < volumes.areas.max():
            # A sliver settles with its neighbours at once. Slowed down it still does, and costs far fewer jumps.
            excess = np.maximum(self.emptying / max(_QUICKEST, 8 * float(np.median(self.emptying))), 1)
            slowing = np.maximum(excess[volumes.first], excess[volumes.second])
            forward, backward = forward / slowing, backward / slowing
            self.emptying = volumes.totals(forward, backward) / volumes.areas
        self.matrix = volumes.exchange(forward, backward)

    def jumps(self, time: float) -> float:
        return float(max(1.001 * self.emptying.max() * time, 1e-3))

    def moved(self, y: Floats, time: float, source: Floats | None = None, progress: Progress = silent) -> Floats:
        """Solves dy/dt = matrix · y + source, as a Poisson mixture of explicit jumps too short to overdraw."""
        mean = self.jumps(time)
        counts = np.arange(int(mean + 6 * np.sqrt(mean)) + 8)
        chances = np.exp(counts * np.log(mean) - mean - gammaln(counts + 1))
        chances = chances[: np.flatnonzero(chances > 1e-7 * min(mean, 1))[-1] + 1]
        jump = self.matrix * (time / mean) + identity(len(y), format="csr")
        gain = None if source is None else source * (time / mean)
        result = chances[0] * y
        for chance in chances[1:]:
            check_cancelled(progress)
            y = jump @ y
            if gain is not None:
                y += gain
            result += chance * y
        return result / chances.sum()


@dataclass(frozen=True, eq=False)
class Step:
    """One step in time, with the density in its ``middle`` and at its ``end``."""

    time: float
    length: float
    flows: Flows
    middle: Floats
    end: Floats


def evolve(
    volumes: Volumes,
    equation: Equation,
    y: Floats,
    stops: list[float],
    progress: Progress = silent,
    most_jumps: float = MOST_JUMPS,
) -> Iterator[Step]:
    """The steps from time 0. One ends at each of the ``stops``.

    Raises:
        Runaway: If a density becomes infinite, or the flows so fast that the rest would take over ``most_jumps``.
    """
    now, length, duration = 0.0, stops[-1], stops[-1]

    def advanced(flows: Flows, time: float) -> Floats:
        if not flows.jumps(duration - now) <= most_jumps:
            raise Runaway(now, flows.emptying)
        state = equation.grown(y, time / 2)
        if np.isfinite(state).all():
            state = equation.grown(flows.moved(state, time, None, waiting(progress, now / duration)), time / 2)
        if not state.max() < 1e100:
            raise Runaway(now + time, state)
        return state

    for stop in stops:
        while now < stop:
            early = Flows(volumes, equation, y, now)
            # Growth and flows are taken in turns, which is exact only if all places grow alike.
            spread = np.ptp(equation.rate + equation.saturation * np.minimum(y, equation.ceiling))
            length, error = min(length, 0.2 / max(spread, 1e-300)), np.inf
            while error > 1:
                if length < 10 * duration / most_jumps:
                    raise Runaway(now, y)
                taken = (stop - now) / np.ceil((stop - now) / length)
                middle = advanced(early, taken / 2)
                flows = Flows(volumes, equation, middle, now + taken / 2)
                gap = early.moved(
                    0 * y, taken, flows.matrix @ middle - early.matrix @ middle, waiting(progress, now / duration)
                )
                error = float(np.max(np.abs(gap) / (middle + middle.mean()))) / TOLERANCE
                length = taken * float(np.clip(0.85 / np.sqrt(error + 1e-9), 0.2, 3))
            del early
            y, now = advanced(flows, taken), stop if taken == stop - now else now + taken
            yield Step(now, taken, flows, middle, y)
