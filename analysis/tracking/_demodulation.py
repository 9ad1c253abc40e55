"""Average each turn's samples against the harmonics of the shaft angle."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis._arrays import Bools, Complexes, Floats, Ints
from analysis.tracking._buffer import SampleBuffer
from analysis.tracking._shaft_angle import Turn

_Singles = NDArray[np.float32]
_LINE = 16
"""Single-precision numbers in a cache line. Rows of whole lines suit the processor's vector instructions."""
_NODES = 8
"""The basis is evaluated at this many places in each cell."""
_LONGEST_CELL = 256
_WIDTH_STEP = 64
"""Turns are padded to a multiple of this many samples, or of their cell if that is longer."""
_CYCLES_PER_CELL = 0.4
"""Of the highest order. The polynomial through the nodes is then within two millionths of that order's wave."""
_BATCH = 200_000
"""The most samples of all channels in one stack. They stay in the processor's cache."""


class Readings(NamedTuple):
    """In input units, shaped (turns, channels) unless said otherwise."""

    vectors: Complexes
    """A last axis counts orders, and then has a spare place. The angle counts from each turn's start."""
    mean: Floats
    extremes: Floats
    """A first axis holds the lowest sample and the highest."""
    flat: Bools
    """Like `extremes`: whether the sample two further on has the same value."""


class _Stack(NamedTuple):
    """Consecutive turns from number `first` on, with the same padded width and the same length of cell."""

    first: int
    width: int
    cell: int
    spans: list[tuple[int, int]]
    """Each turn's first sample, and how many it has."""


_NO_STACK = _Stack(0, 0, 0, [])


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

    def __init__(self, samples: SampleBuffer, channels: int, orders: Sequence[float]) -> None:
        self._samples = samples
        # Rows of the basis: cos and −sin of each order, side by side like a complex number; then the weights alone,
        # which add up to 2 and so make amplitudes of the sums; and half the weights, for the mean.
        waves = 2 * len(orders)
        mix = np.zeros((5, waves + 2, 4))
        for power in range(4):
            mix[power, :waves, power] = 2 * np.pi * np.repeat(orders, 2)
        for power in range(1, 4):
            mix[power, waves:, power - 1] = 2 * power, power
        mix[4, 1:waves:2, 0] = np.pi / 2
        self._mix = mix.reshape(5, -1)
        spin = 2j * np.pi * np.array(orders, float)
        self._offset_gain = np.where(np.mod(orders, 1) == 0, 0, 2 * (1 - np.exp(-spin)) / spin)
        self._fractional = bool(self._offset_gain.any())
        self._cell_turns = _CYCLES_PER_CELL / max(orders)
        self._channels = np.arange(channels)
        self._scratch = _aligned(_BATCH)

    def read(self, turns: Sequence[Turn]) -> Readings:
        stacks, terms, index = self._plan(turns)
        coefficients = terms[:, :5].dot(self._mix).astype(np.float32).reshape(len(turns), -1, 4)
        end_weights = terms[:, 5:, None].astype(np.float32)
        ends = index[:, :3] + index[:, 3:4] * self._channels
        sums = np.empty((len(turns), len(self._channels), coefficients.shape[1]), np.float32)
        # Within each turn: the lowest sample and the highest, those two further on, and the first.
        places = np.zeros((5, *sums.shape[:2]), np.int64)
        samples, origin = self._samples.all_rows()
        for stack in stacks:
            these, windows = slice(stack.first, stack.first + len(stack.spans)), self._windows(stack, samples, origin)
            windows.argmin(2, places[0, these])
            windows.argmax(2, places[1, these])
            self._scratch[ends[these]] *= end_weights[these]
            _integrate(windows, coefficients[these], stack.cell, sums[these])
        np.add(places[:2], 2, places[2:4])
        places += index[:, 4]
        return self._readings(sums.astype(float), self._samples.pick(places).astype(float))

    def _plan(self, turns: Sequence[Turn]) -> tuple[list[_Stack], Floats, Ints]:
        """The stacks, and two tables with a row for each turn.

        The first holds the angle as a cubic in the count of samples, a constant 1, and the trapezoid rule's weights of
        the second sample and the last two. The first sample is zero, and needs none. The second table holds where
        those three lie in the stack, the padded width, and the first sample's number.
        """
        stacks: list[_Stack] = []
        terms: list[float] = []
        index: list[int] = []
        stack, channels = _NO_STACK, len(self._channels)
        for number, turn in enumerate(turns):
            start, end, quadratic, cube = turn.start, turn.end, turn.quadratic, turn.cubic
            first, last = math.floor(start), math.floor(end)
            count, cell = last + 2 - first, _LONGEST_CELL
            # The shaft is nowhere in the turn faster than its mean speed times this divisor.
            longest = self._cell_turns * (end - start) / (1.0 + abs(quadratic) + abs(cube))
            while cell > longest and cell > _NODES:
                cell //= 2
            width = count + -count % (cell if cell > _WIDTH_STEP else _WIDTH_STEP)
            at = len(stack.spans) * channels * width
            if width != stack.width or cell != stack.cell or at + channels * width > _BATCH:
                stack, at = _Stack(number, width, cell, []), 0
                stacks.append(stack)
            stack.spans.append((first, count))
            index += at + 1, at + count - 2, at + count - 1, width, first
            late, over, step = start - first, end - last, 1.0 / (end - start)
            u, linear, square = -late * step, 1.0 - quadratic, quadratic - cube
            terms += (
                u * (linear + u * (square + u * cube)),
                step * (linear + u * (2.0 * square + 3.0 * u * cube)),
                step * step * (square + 3.0 * u * cube),
                step * step * step * cube,
                1.0,
                1.0 - 0.5 * late * late,
                1.0 - 0.5 * (1.0 - over) * (1.0 - over),
                0.5 * over * over,
            )
        return stacks, np.array(terms, float).reshape(-1, 8), np.array(index, np.int64).reshape(-1, 5, 1)

    def _readings(self, sums: Floats, picked: Floats) -> Readings:
        extremes, onward, offset = picked[:2], picked[2:4], picked[4]
        vectors = sums.view(complex)
        if self._fractional:
            vectors[:, :, :-1] += offset[:, :, None] * self._offset_gain
        return Readings(vectors, sums[:, :, -1] + offset, extremes, onward == extremes)

    def _windows(self, stack: _Stack, samples: _Singles, origin: int) -> _Singles:
        """Shape (turns, channels, width): each turn less its first sample."""
        size = len(stack.spans) * len(self._channels) * stack.width
        if not size <= len(self._scratch) <= 2 * size + _BATCH:
            self._scratch = _aligned(max(size + size // 4, _BATCH))
        windows = self._scratch[:size].reshape(len(stack.spans), -1, stack.width)
        windows[:, :, -max(stack.cell, _WIDTH_STEP) :].fill(0)
        for place, (first, count) in enumerate(stack.spans):
            turn = samples[:, first - origin : first - origin + count]
            np.subtract(turn, turn[:, :1], windows[place, :, :count])
        return windows


def _integrate(windows: _Singles, coefficients: _Singles, cell: int, sums: _Singles) -> None:
    turns, channels, width = windows.shape
    basis = coefficients @ _node_powers(1 << (width - 1).bit_length(), cell)[:, : width // cell * _NODES]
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


def _aligned(size: int) -> _Singles:
    memory = np.empty(size + _LINE, np.float32)
    skip = -memory.ctypes.data // memory.itemsize % _LINE
    return memory[skip : skip + size]
