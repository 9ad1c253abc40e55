"""Average each turn's samples against the harmonics of the shaft angle."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis._arrays import Bools, Complexes, Floats, Ints
from analysis.tracking._buffer import SampleBuffer
from analysis.tracking._shaft_angle import Turn

_Singles = NDArray[np.float32]
_Layout = tuple[int, int, tuple[int, int]]
"""A turn's first sample and how many it has; then its padded width and the length of its cells."""
_LINE = 16
"""Single-precision numbers in a cache line. Rows of whole lines suit the processor's vector instructions."""
_NODES = 8
"""The basis is evaluated at this many places in each cell."""
_LONGEST_CELL = 64
"""In samples. Turns are padded to a multiple of it."""
_CYCLES_PER_CELL = 0.4
"""Of the highest order. The polynomial through the nodes is then within two millionths of that order's wave."""
_BATCH = 2**16
"""So many samples of all channels stay in the processor's cache."""


class Readings(NamedTuple):
    """In input units, shaped (turns, channels) unless said otherwise."""

    vectors: Complexes
    """A last axis counts orders. Each covers one turn, with the angle counted from that turn's start."""
    mean: Floats
    extremes: Floats
    """A first axis holds the lowest sample and the highest."""
    flat: Bools
    """Like `extremes`: whether the sample two further on has the same value."""


def sample_span(turn: Turn) -> tuple[int, int]:
    """The samples that a turn touches, with one beyond either end."""
    return math.floor(turn.start), math.floor(turn.end) + 2


class Demodulator:
    """Integrates over shaft angle by the trapezoid rule, cut exactly at the pulses. Nothing is resampled.

    A turn needs one basis, shared by all channels. Its cosines would cost more than all the rest, so the turn is cut
    into cells, within which the basis is a polynomial through a few nodes. One matrix product gathers each cell's
    samples onto its nodes, and a second, far smaller one multiplies them by the basis there.

    Single precision is enough, because each channel's first sample is taken off beforehand. Turns are padded with
    zeros to a round width, and those of one width are stacked. Each still has matrix products of its own, so that its
    rounding does not depend on which others came in the same block.
    """

    def __init__(self, samples: SampleBuffer, orders: Sequence[float]) -> None:
        self._samples = samples
        # Rows of the basis: cos and −sin of each order, side by side like a complex number; then the weights alone,
        # and zeros to make a pair of them. The weights add up to 2, which makes amplitudes of the sums.
        waves = 2 * len(orders)
        mix = np.zeros((5, waves + 2, 4))
        for power in range(4):
            mix[power, :waves, power] = 2 * np.pi * np.repeat(orders, 2)
        for power in range(1, 4):
            mix[power, waves, power - 1] = 2 * power
        mix[4, 1:waves:2, 0] = np.pi / 2
        self._mix = mix.reshape(5, -1)
        spin = 2j * np.pi * np.array(orders, float)
        self._offset_gain = np.where(np.mod(orders, 1) == 0, 0, 2 * (1 - np.exp(-spin)) / spin)
        self._fractional = bool(self._offset_gain.any())
        self._cell_turns = _CYCLES_PER_CELL / max(orders)
        self._scratch = _aligned(_BATCH)

    def read(self, turns: Sequence[Turn]) -> Readings:
        layouts = [self._layout(turn) for turn in turns]
        terms = np.array([_polynomial(turn) + _end_weights(turn) for turn in turns])
        coefficients = terms[:, :5].dot(self._mix).astype(np.float32).reshape(len(turns), -1, 4)
        end_weights = terms[:, 5:, None].astype(np.float32)
        index = np.array([(1, count - 2, count - 1, start) for start, count, _ in layouts])
        origin, (last, count, _) = layouts[0][0], layouts[-1]
        samples = self._samples.rows(origin, last + count)
        channels = len(samples)
        sums = np.empty((len(turns), channels, coefficients.shape[1]), np.float32)
        # Within each turn: the lowest sample and the highest, those two further on, and the first.
        places = np.zeros((5, len(turns), channels), np.int64)
        for batch, width, cell in _batches(layouts, channels):
            windows = self._stacked(samples, origin, layouts[batch], width)
            windows.argmin(2, places[0, batch])
            windows.argmax(2, places[1, batch])
            windows[_stack_index(len(windows)), :, index[batch, :3]] *= end_weights[batch]
            _integrate(windows, coefficients[batch], cell, sums[batch])
        np.add(places[:2], 2, places[2:4])
        places += index[:, 3:]
        return self._readings(sums.astype(float), self._samples.pick(places).astype(float))

    def _readings(self, sums: Floats, picked: Floats) -> Readings:
        extremes, onward, offset = picked[:2], picked[2:4], picked[4]
        vectors = sums.view(complex)[:, :, :-1]
        if self._fractional:
            vectors += offset[:, :, None] * self._offset_gain
        return Readings(vectors, sums[:, :, -2] / 2 + offset, extremes, onward == extremes)

    def _layout(self, turn: Turn) -> _Layout:
        start, end = sample_span(turn)
        count, cell = end - start, _LONGEST_CELL
        # The shaft is nowhere in the turn faster than its mean speed times this divisor.
        longest = self._cell_turns * (turn.end - turn.start) / (1 + abs(turn.quadratic) + abs(turn.cubic))
        while cell > longest and cell > _NODES:
            cell //= 2
        return start, count, (count + -count % _LONGEST_CELL, cell)

    def _stacked(self, samples: _Singles, origin: int, layouts: Sequence[_Layout], width: int) -> _Singles:
        """Shape (turns, channels, width): each turn less its first sample."""
        size = len(layouts) * len(samples) * width
        if not size <= len(self._scratch) <= 2 * size + _BATCH:
            self._scratch = _aligned(max(size + size // 4, _BATCH))
        windows = self._scratch[:size].reshape(len(layouts), -1, width)
        windows[:, :, -_LONGEST_CELL:].fill(0)
        for place, (start, count, _) in enumerate(layouts):
            turn = samples[:, start - origin : start - origin + count]
            np.subtract(turn, turn[:, :1], windows[place, :, :count])
        return windows


def _batches(layouts: Sequence[_Layout], channels: int) -> Iterator[tuple[slice, int, int]]:
    """Consecutive turns that can be stacked, with their width and their cell."""
    end = 0
    for (width, cell), alike in groupby([shape for _, _, shape in layouts]):
        start, end, most = end, end + len(list(alike)), _BATCH // (channels * width) or 1
        for first in range(start, end, most):
            yield slice(first, min(first + most, end)), width, cell


def _integrate(windows: _Singles, coefficients: _Singles, cell: int, sums: _Singles) -> None:
    turns, channels, width = windows.shape
    basis = coefficients @ _node_powers(width, cell)
    waves = basis[:, :-2]
    np.cos(waves, waves)
    waves *= basis[:, -2:-1]
    if cell > _NODES:
        windows = (windows.reshape(turns, -1, cell) @ _cell(cell)[1]).reshape(turns, channels, -1)
    np.matmul(windows, basis.transpose(0, 2, 1), sums)


@cache
def _cell(length: int) -> tuple[Floats, _Singles]:
    """The nodes of a cell, counted in samples, and the share of each sample that goes to each node.

    They are the nodes of Gauss's rule for a sum, so what the polynomial misses of the basis also cancels against any
    smooth signal. In a cell with as many samples as nodes, they are the samples.
    """
    k = np.arange(1, _NODES)
    recurrence = np.diag(k / 2 * np.sqrt((length**2 - k**2) / (4 * k**2 - 1)), -1)
    nodes = np.linalg.eigvalsh(recurrence) + (length - 1) / 2
    at_nodes, at_samples = (np.vander(2 * each / length - 1, _NODES) for each in (nodes, np.arange(length)))
    return nodes, (at_samples @ np.linalg.inv(at_nodes)).astype(np.float32)


@lru_cache(maxsize=16)
def _node_powers(width: int, cell: int) -> _Singles:
    nodes = (np.arange(0, width, cell)[:, None] + _cell(cell)[0]).ravel()
    square = nodes * nodes
    return np.array([np.ones(len(nodes)), nodes, square, square * nodes], np.float32)


@lru_cache(maxsize=16)
def _stack_index(turns: int) -> Ints:
    return np.arange(turns)[:, None]


def _aligned(size: int) -> _Singles:
    memory = np.empty(size + _LINE, np.float32)
    skip = -memory.ctypes.data // memory.itemsize % _LINE
    return memory[skip : skip + size]


def _end_weights(turn: Turn) -> tuple[float, ...]:
    """Of the second sample and the last two. The first has been taken off, and so needs none."""
    late, over = turn.start % 1, turn.end % 1
    return 1 - late * late / 2, 1 - (1 - over) * (1 - over) / 2, over * over / 2


def _polynomial(turn: Turn) -> tuple[float, ...]:
    """The angle as a cubic in the count of samples from the turn's first; then a constant 1."""
    step = 1 / (turn.end - turn.start)
    u = -(turn.start % 1) * step
    linear, square, cube = 1 - turn.quadratic, turn.quadratic - turn.cubic, turn.cubic
    return (
        u * (linear + u * (square + u * cube)),
        step * (linear + u * (2 * square + 3 * u * cube)),
        step * step * (square + 3 * u * cube),
        step * step * step * cube,
        1.0,
    )
