"""Measure one pulse, and time its leading edge to a fraction of a sample. Times and widths are in samples.

This runs once a turn on a few samples, where plain Python is quicker than NumPy, and a comparison than `min` or `max`.
`_clean_edges` does the same for many pulses at once, so a change here belongs there too. A test compares the two.
"""

import math
from dataclasses import dataclass
from typing import Any

DIGITAL_ERROR = 12**-0.5
"""RMS timing error of an edge that could lie anywhere between two samples: that of a uniform distribution."""
NOISE_SPREAD = 3.0
"""The usual range of the few samples before an edge, in standard deviations."""
RESOLVED_WIDTH = 3
"""A pulse of no more samples than this does not show its own top."""
SHARP_BIAS = 0.1
"""The bias of such a pulse where no filter has rounded it. Case: `narrow`."""
MOST_RANKED = 20
"""A level is taken from no more samples than this."""


@dataclass(slots=True)
class Levels:
    """What the pulses look like. `base` is the resting level times `sign`, which makes every pulse point upward."""

    sign: float
    base: float
    height: float
    noise: float


@dataclass(slots=True)
class Edge:
    time: float
    height: float
    width: int
    rise: float
    """How long the edge would take at the slope it has on average around half height."""
    error: float
    """The RMS error of `time` that changes at random from edge to edge."""
    bias: float
    """The RMS error that neighbouring edges may share, so that no averaging removes it."""
    base: float
    end: int
    roughness: float
    """The spread of the baseline just before the edge, as a share of the height."""


def measure_edge(
    row: memoryview, origin: int, span: tuple[int, int, int, int], levels: Levels, threshold: float | None
) -> Edge | None:
    """The edge of one pulse, at `threshold` or else at half of the pulse's own height.

    Args:
        row: Samples from number `origin` on.
        span: Places in `row`: the first that may be read, the trigger, the end of the top, and the pulse's end.
    """
    floor, start, top_end, end = span
    if start <= floor:
        return None
    sign, noise, usual_base = levels.sign, levels.noise, levels.base
    top = _top(_ranked(row, start, top_end, sign), levels)
    size = abs(top - usual_base)
    upper, level = start, top - 0.1 * size
    while upper < end and sign * row[upper] <= level:
        upper += 1 + (upper - start) // 16
    # A weak pulse triggers late on its flank, so every flank is measured from 40 % to 90 % of its height.
    lower, level = start, top - 0.6 * size
    while lower > floor + 1 and sign * row[lower - 1] > level:
        lower -= 1 + (start - lower) // 8
    foot = lower - 2 * (upper - lower) - 2
    rest = foot - 5 - (upper - lower)
    if rest <= floor:
        lower = max(floor + 1, lower)
        foot = max(floor + 1, lower - 2 * (upper - lower) - 2)
        rest = max(floor, foot - 5 - (upper - lower))
    ranked = _ranked(row, rest, foot, sign)
    base = sign * ranked[len(ranked) // 2]
    spread = abs(ranked[-1] - ranked[0])
    if spread > 0.1 * size + 6.0 * noise:
        # Another mark, or the end of one, lies among these samples.
        base = _nearest(ranked, sign, usual_base)
    if rest == floor:
        # At the start of a record these samples may already lie on the flank.
        base = min(base, usual_base)
    height = top - base
    if height <= 0.0:
        return None
    flank = row[rest : end if end < upper + 4 else upper + 4]
    timing = _timing(flank, lower - rest or 1, base, height, levels, threshold)
    if timing is None:
        return None
    at, rise, error = timing
    width = end - start
    bias = _bias(width, rise, (spread - NOISE_SPREAD * noise) / height)
    return Edge(origin + rest + at, height, width, rise, error, bias, base, origin + end, spread / height)


def _ranked(row: memoryview, start: int, end: int, sign: float) -> list[float]:
    ranked: list[Any] = row[start : end : 1 + (end - start) // MOST_RANKED].tolist()
    ranked.sort()
    if sign < 0.0:
        ranked.reverse()
    return ranked


def _nearest(samples: list[float], sign: float, level: float) -> float:
    return min((sign * value for value in samples), key=lambda value: abs(value - level))


def _top(ranked: list[float], levels: Levels) -> float:
    """The level of a pulse's top. The maximum of a flat top includes noise; the median of a pointed one is low."""
    sign, count = levels.sign, len(ranked)
    high = sign * ranked[count * 9 // 10]
    if count > 5 and high - sign * ranked[2] < 0.17 * (high - levels.base):
        # Flat but for a sample on either flank, so what stands out is a converter's overshoot.
        return sign * ranked[count // 2 + 1]
    middle = sign * ranked[count // 2]
    if high - middle > 0.1 * (high - levels.base) + 3.0 * levels.noise:
        return sign * ranked[-1] - levels.noise
    high -= 1.3 * levels.noise
    return high if high > middle else middle


def _timing(
    flank: memoryview, near: int, base: float, height: float, levels: Levels, threshold: float | None
) -> tuple[float, float, float] | None:
    """Where on the flank the event lies, the rise time, and the RMS error."""
    sign = levels.sign
    level = base + 0.5 * height if threshold is None else sign * threshold
    crossing = _crossing(flank, sign, near, level, height)
    if crossing is None:
        return None
    after, at, step, rise = crossing
    noise_error = levels.noise * rise / height
    if noise_error > 0.1 and 1 < (half := int(rise / 5.0)) <= after <= len(flank) - half:
        # Noise moves the crossing of a slow flank far more than it moves the mean of the samples around it.
        excess = sign * sum(flank[after - half : after + half]) / (2 * half) - level
        return after - 0.5 - excess * rise / height, rise, noise_error / math.sqrt(half)
    # Interpolation is exact on a slope that spans several samples, and says nothing on a jump.
    if step < 0.25 * height:
        return at, rise, noise_error
    step_share = (step / height - 0.25) / 0.65 if step < 0.9 * height else 1.0
    steepness = (step / height - 0.45) / 0.1
    may_use_area = steepness > 0.0 and threshold is None and 2 <= after < len(flank) - 2
    if may_use_area and sign * flank[after + 2] > base + 0.85 * height:
        # The area under a steep edge places it far better than a straight line through two of its samples.
        area = (sign * (flank[after - 2] + flank[after - 1] + flank[after] + flank[after + 1]) - 4.0 * base) / height
        by_area = after - 1.0 if area > 2.5 else after + 1.5 - area if area > 1.5 else after
        at += (steepness if steepness < 1.0 else 1.0) * (by_area - at)
        return at, rise, math.hypot(noise_error, max(0.05, DIGITAL_ERROR * step_share**4))
    return at, rise, math.hypot(noise_error, DIGITAL_ERROR * step_share**2)


def _crossing(
    flank: memoryview, sign: float, near: int, level: float, height: float
) -> tuple[int, float, float, float] | None:
    """The first sample beyond the level, where the flank passes it, the step to that sample, and the rise time."""
    after, last = near, len(flank) - 1
    while after < last and sign * flank[after] <= level:
        after += 1
    while after > 1 and sign * flank[after - 1] > level:
        after -= 1
    below, above = sign * flank[after - 1], sign * flank[after]
    if not below <= level < above:
        return None
    low, high, quarter = after - 1, after, 0.25 * height
    while low > 0 and sign * flank[low] > level - quarter:
        low -= 1
    while high < last and sign * flank[high] < level + quarter:
        high += 1
    climb = sign * (flank[high] - flank[low])
    rise = (high - low) * height / (climb if climb > quarter else quarter)
    return after, after - (above - level) / (above - below), above - below, rise


def _bias(width: int, rise: float, unrest: float) -> float:
    """How far an edge may be out because the level of half height is not known.

    Args:
        unrest: By how much the baseline moves before the edge, beyond noise, as a share of the height.
    """
    # The level moves about as much during the edge as before it. Cases: `hum`, `vibration`, `interference`.
    moved = rise * unrest if unrest > 0.0 else 0.0
    if width > RESOLVED_WIDTH and (width > 1.7 * rise or rise > RESOLVED_WIDTH):
        return moved
    # A filter rounds off a pulse this short before it reaches its top. Its half height then comes early,
    # by up to two thirds of the rise, which is taken for three standard deviations. Case: `narrow+rounded`.
    return math.hypot(moved, max(SHARP_BIAS, min(0.22 * rise, 0.6 * (rise - 1))))
