"""Convolving a grid with radial kernels by FFT."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy import fft

from .arrays import Floats

_ROWS = 512


class Convolver:
    """Convolutions without wrap-around on grids of one shape, for kernels that end at ``reach``."""

    def __init__(self, shape: tuple[int, ...], cell: tuple[float, float], reach: float) -> None:
        """``cell`` is the spacing along each axis."""
        self.shape = shape
        halves = [min(int(reach / step * (1 + 1e-9)), size - 1) for size, step in zip(shape, cell)]
        self._padded = [fft.next_fast_len(size + half, real=True) for size, half in zip(shape, halves)]
        rows, columns = (np.arange(-half, half + 1) for half in halves)
        self._window = np.ix_(rows, columns)
        self.distances = np.hypot(rows[:, None] * cell[0], columns * cell[1])

    def kernel(self, weight: Callable[[Floats], Floats]) -> Floats:
        """The spectrum of a function of distance."""
        wrapped = np.zeros(self._padded)
        wrapped[self._window] = weight(self.distances)
        return np.ascontiguousarray(self.spectrum(wrapped).real)

    def spectrum(self, grid: Floats) -> Floats:
        """Some rows at a time, where ``rfft2`` would pad a copy of the whole."""
        height, width = self._padded
        spectrum = np.zeros((height, width // 2 + 1), complex)
        for top in range(0, len(grid), _ROWS):
            rows = grid[top : top + _ROWS]
            spectrum[top : top + len(rows)] = fft.rfft(rows, width, workers=self._workers)
        return fft.fft(spectrum, axis=0, overwrite_x=True, workers=self._workers)

    def grid(self, spectrum: Floats) -> Floats:
        """Overwrites the spectrum, where ``irfft2`` would copy it."""
        rows = fft.ifft(spectrum, axis=0, overwrite_x=True, workers=self._workers)[: self.shape[0]]
        return fft.irfft(rows, self._padded[1], workers=self._workers)[:, : self.shape[1]]

    @property
    def _workers(self) -> int:
        return -1 if self._padded[0] * self._padded[1] > 1e6 else 1
