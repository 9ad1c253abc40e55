"""Measure a stretch of pulses as arrays. Times and widths are in samples.

Each step is that of `_edge_shape`, which gives the reasons. A pulse that would need one of its rarer branches is left
out, and `measure_edge` takes it.
"""

from typing import NamedTuple

import numpy as np

from analysis._arrays import Bools, Floats, Ints
from analysis.tracking._edge_shape import (
    DIGITAL_ERROR,
    MOST_RANKED,
    NOISE_SPREAD,
    RESOLVED_WIDTH,
    SHARP_BIAS,
    Edge,
    Levels,
)

_MOST_PULSES = 1024
"""Bounds the work and the memory spent on a burst of noise."""


def _steps(count: int, growth: int) -> Ints:
    """Distances from a start, with a stride that grows by one in every `growth` samples."""
    steps = [0]
    while len(steps) < count:
        steps.append(steps[-1] + 1 + steps[-1] // growth)
    return np.array(steps)


# How far each search along a flank goes. A slower flank is left out.
_UPWARD, _DOWNWARD, _ALONG = _steps(32, 16), _steps(12, 8), np.arange(MOST_RANKED)


class CleanEdges(NamedTuple):
    """The `edges`, and an array of each thing that decides whether they can be taken."""

    edges: list[Edge]
    armed: Ints
    """The end of the pulse before, whether that was clean or not."""
    first: Ints
    """The first sample that was read."""
    start: Ints
    top_end: Ints
    end: Ints
    time: Floats
    height: Floats
    error: Floats
    roughness: Floats

    def part(self, these: slice) -> "CleanEdges":
        return CleanEdges._make(field[these] for field in self)


class _Signal(NamedTuple):
    samples: Floats
    sign: float

    def at(self, places: Ints) -> Floats:
        """With the pulses pointing upward. Outside the samples, the values mean nothing."""
        values: Floats = self.samples.take(places, mode="clip")
        return values if self.sign > 0 else np.negative(values, values)


class _Flanks(NamedTuple):
    """Places in the signal, and levels. Each flank runs from `rest` to `last`."""

    rest: Ints
    lower: Ints
    last: Ints
    base: Floats
    height: Floats
    spread: Floats


@np.errstate(all="ignore")  # A pulse that is left out may have no height.
def clean_edges(
    samples: Floats, origin: int, levels: Levels, trigger: float, release: float, threshold: float | None
) -> CleanEdges | None:
    """The clean pulses among these samples, which begin with number `origin` and with the trigger armed."""
    signal = _Signal(samples, levels.sign)
    start, end = _pulses(*beyond(samples, levels.sign, trigger, release))
    if len(start) < 3:
        return None
    # The top's length follows the train's interval, which can only be guessed here. The taker checks it.
    intervals = start[1:] - start[:-1]
    top_end = np.minimum(end, start + 3 + np.concatenate((intervals[:2], intervals[:-1])) // 8)
    flanks, has_flank = _flanks(signal, start, end, _top(signal, start, top_end, levels), levels)
    at, rise, error, is_timed = _timing(signal, flanks, levels, threshold)
    rest, _, _, base, height, spread = flanks
    bias = _bias(end - start, rise, (spread - NOISE_SPREAD * levels.noise) / height)
    clean = has_flank & is_timed
    places = origin + np.array([np.concatenate(([0], end[:-1])), rest, start, top_end, end])
    armed, first, start, top_end, end = places.compress(clean, axis=1)
    values = np.array([places[1] + at, height, rise, error, bias, base, spread / height])
    time, height, rise, error, bias, base, roughness = values.compress(clean, axis=1)
    fields = time, height, end - start, rise, error, bias, base, end, roughness
    edges = list(map(Edge, *(field.tolist() for field in fields)))
    return CleanEdges(edges, armed, first, start, top_end, end, time, height, error, roughness)


def beyond(samples: Floats, sign: float, trigger: float, release: float) -> tuple[Bools, Bools]:
    """Which samples are beyond the trigger, and which are back beyond the release."""
    return (samples > trigger, samples < release) if sign > 0 else (samples < -trigger, samples > -release)


def _pulses(triggers: Bools, releases: Bools) -> tuple[Ints, Ints]:
    """Where a Schmitt trigger fires, and where it is released."""
    triggers[1:] = triggers[1:] > triggers[:-1]
    rises, falls = triggers.nonzero()[0], (releases[1:] > releases[:-1]).nonzero()[0] + 1
    next_fall = falls.searchsorted(rises)
    fires = next_fall < len(falls)
    fires[1:] &= next_fall[1:] > next_fall[:-1]
    return rises[fires][:_MOST_PULSES], falls[next_fall[fires][:_MOST_PULSES]]


def _first(holds: Bools) -> tuple[Ints, Bools]:
    """In each row, the first column that is true; and whether there is one."""
    first = holds.argmax(axis=1)
    return first, (first > 0) | holds[:, 0]


def _ranked(signal: _Signal, start: Ints, end: Ints) -> tuple[Floats, Ints, Ints]:
    """The sorted samples of every stretch in one array, where each stretch begins in it, and how many it has."""
    stride = 1 + (end - start) // MOST_RANKED
    count = -((start - end) // stride)
    ranked = signal.at(start[:, None] + stride[:, None] * _ALONG)
    ranked[count[:, None] <= _ALONG] = np.inf
    ranked.sort()
    return ranked.ravel(), np.arange(0, ranked.size, MOST_RANKED), count


def _top(signal: _Signal, start: Ints, end: Ints, levels: Levels) -> Floats:
    ranked, first, count = _ranked(signal, start, end)
    centre = first + count // 2
    middle, high = ranked[centre], ranked[first + count * 9 // 10]
    is_flat = (count > 5) & (high - ranked[first + 2] < 0.17 * (high - levels.base))
    is_pointed = high - middle > 0.1 * (high - levels.base) + 3 * levels.noise
    top = np.where(is_pointed, ranked[first + count - 1] - levels.noise, np.maximum(middle, high - 1.3 * levels.noise))
    return np.where(is_flat, ranked[centre + 1], top)


def _flanks(signal: _Signal, start: Ints, end: Ints, top: Floats, levels: Levels) -> tuple[_Flanks, Bools]:
    size = np.abs(top - levels.base)
    step, has_upper = _first(signal.at(start[:, None] + _UPWARD) > (top - 0.1 * size)[:, None])
    upper = start + _UPWARD[step]
    step, has_lower = _first(signal.at(start[:, None] - (_DOWNWARD + 1)) <= (top - 0.6 * size)[:, None])
    lower = start - _DOWNWARD[step]
    foot = lower - 2 * (upper - lower) - 2
    rest = foot - 5 - (upper - lower)
    ranked, first, count = _ranked(signal, rest, foot)
    base, spread = ranked[first + count // 2], ranked[first + count - 1] - ranked[first]
    is_quiet = (rest >= 0) & (spread <= 0.1 * size + 6 * levels.noise)
    clean = has_upper & has_lower & (upper < end) & is_quiet & (top > base)
    return _Flanks(rest, lower, np.minimum(end, upper + 4) - 1, base, top - base, spread), clean


def _timing(
    signal: _Signal, flanks: _Flanks, levels: Levels, threshold: float | None
) -> tuple[Floats, Floats, Floats, Bools]:
    """Where each event lies, counted from `rest`; the rise time; the RMS error; and whether all that was found."""
    rest, _, last, base, height, _ = flanks
    level = base + 0.5 * height if threshold is None else np.full(len(base), levels.sign * threshold)
    after, rise, clean = _crossing(signal, flanks, level)
    two_before, below, above, next_one, next_two = signal.at(after + np.arange(-2, 3)[:, None])
    clean &= below <= level
    place, step = after - rest, above - below
    at, noise_error = place - (above - level) / step, levels.noise * rise / height
    error = noise_error
    if (is_steep := step >= 0.25 * height).any():
        step_share = np.where(step < 0.9 * height, (step / height - 0.25) / 0.65, 1.0)
        steepness = (step / height - 0.45) / 0.1
        uses_area = (steepness > 0) & (threshold is None) & (after + 1 < last) & (next_two > base + 0.85 * height)
        area = (two_before + below + above + next_one - 4 * base) / height
        by_area = np.where(area > 2.5, place - 1, np.where(area > 1.5, place + 1.5 - area, place))
        at = np.where(uses_area, at + np.minimum(steepness, 1) * (by_area - at), at)
        jump = np.where(uses_area, np.maximum(0.05, DIGITAL_ERROR * step_share**4), DIGITAL_ERROR * step_share**2)
        error = np.where(is_steep, np.hypot(noise_error, jump), noise_error)
    if (is_noisy := clean & (noise_error > 0.1) & (rise >= 10)).any():
        half = (rise / 5).astype(int)
        is_noisy &= (half <= place) & (after + half <= last + 1)
        half = np.where(is_noisy, half, 1)
        sums = signal.at((after - half)[:, None] + np.arange(2 * half.max())).cumsum(axis=1)
        excess = sums[np.arange(len(half)), 2 * half - 1] / (2 * half) - level
        at = np.where(is_noisy, place - 0.5 - excess * rise / height, at)
        error = np.where(is_noisy, noise_error / np.sqrt(half), error)
    return at, rise, error, clean


def _crossing(signal: _Signal, flanks: _Flanks, level: Floats) -> tuple[Ints, Floats, Bools]:
    """The first sample beyond the level, the rise time, and whether both were found within the flank."""
    quarter = 0.25 * flanks.height
    step, has_after = _first(signal.at(flanks.lower[:, None] + _ALONG) > level[:, None])
    after = flanks.lower + step
    step, has_low = _first(signal.at(after[:, None] - (_ALONG + 1)) <= (level - quarter)[:, None])
    low = after - 1 - step
    step, has_high = _first(signal.at(after[:, None] + _ALONG) >= (level + quarter)[:, None])
    high = after + step
    climb = signal.at(high) - signal.at(low)
    rise = (high - low) * flanks.height / np.maximum(climb, quarter)
    return after, rise, has_after & has_low & has_high & (low >= flanks.rest) & (high <= flanks.last)


def _bias(width: Ints, rise: Floats, unrest: Floats) -> Floats:
    moved = rise * np.maximum(unrest, 0)
    is_resolved = (width > RESOLVED_WIDTH) & ((width > 1.7 * rise) | (rise > RESOLVED_WIDTH))
    rounded = np.maximum(SHARP_BIAS, np.minimum(0.22 * rise, 0.6 * (rise - 1)))
    return np.where(is_resolved, moved, np.hypot(moved, rounded))
