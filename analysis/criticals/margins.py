"""Amplification factor and separation margin, in the manner of API 684."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis._peaks import find_peaks
from analysis.notices import AnalysisError

_CRITICALLY_DAMPED = 2.5
"""A response with a smaller amplification factor needs no margin. Like the numbers below, it is API 684's."""


@dataclass(frozen=True)
class SeparationMargin:
    """The result of `separation_margin`.

    Attributes:
        actual_percent: The distance from the operating range, in percent of its nearer end; 0 inside it.
        required_percent: The distance that the rule asks for.
        acceptable: Whether the critical speed is far enough away, or damped enough to need no margin.
    """

    actual_percent: float
    required_percent: float
    acceptable: bool


def half_power_factor(rpm: ArrayLike, amplitude: ArrayLike, near_rpm: float, *, reach: float = 0.1) -> float | None:
    """The amplification factor of a peak: its speed divided by its width at 0.707 of its height.

    Args:
        rpm: The speeds of a smooth steady-state curve.
        amplitude: Its amplitudes, less runout, in any unit and scale.
        near_rpm: The speed near which the peak lies.
        reach: How far the peak may lie from `near_rpm`, as a fraction of it.

    Returns:
        The factor, about `1/(2ζ)`. None if there is no such peak, or the curve does not fall that far on both sides.

    Example:
        >>> round(half_power_factor([1700, 1750, 1800, 1850, 1900], [0.3, 0.707, 1, 0.707, 0.3], 1800))
        18

    Source:
        The half-power method, in the manner of API 684.
    """
    order = np.argsort(np.asarray(rpm, float))
    speed, height = np.asarray(rpm, float)[order], np.asarray(amplitude, float)[order]
    peaks = find_peaks(height)
    peaks = peaks[np.abs(speed[peaks] / near_rpm - 1) <= reach]
    if not len(peaks):
        return None
    peak = peaks[np.argmin(np.abs(speed[peaks] - near_rpm))]
    level = height[peak] / np.sqrt(2)
    edges = []
    for side in (slice(peak, None, -1), slice(peak, None)):
        flank = height[side]
        end = int(np.argmax(flank < level))
        if not end or flank[:end].max() > flank[0]:
            return None
        edges.append(np.interp(level, flank[[end, end - 1]], speed[side][[end, end - 1]]))
    return float(speed[peak] / (edges[1] - edges[0]))


def separation_margin(
    critical_rpm: float, amplification_factor: float, operating_rpm: tuple[float, float]
) -> SeparationMargin:
    """Judge whether a critical speed is far enough from the operating range.

    Args:
        critical_rpm: The critical speed.
        amplification_factor: From `half_power_factor`, or the Q factor. Below 2.5, no margin is needed.
        operating_rpm: The lowest and the highest operating speed.

    Returns:
        The actual and the required margin in percent, and the verdict.

    Raises:
        AnalysisError: `operating_rpm` is not a range.

    Example:
        >>> margin = separation_margin(1800, 10.0, (2400, 3000))
        >>> round(margin.actual_percent), round(margin.required_percent), margin.acceptable
        (25, 15, True)

    Source:
        In the manner of API 684: `17·(1 − 1/(AF − 1.5))` percent, at most 16, and 10 more above the range.
    """
    low, high = operating_rpm
    if not 0 < low <= high:
        raise AnalysisError(f"{low:g} to {high:g} rpm is not an operating range. Give two speeds, the lower first.")
    actual = 100 * max((low - critical_rpm) / low, (critical_rpm - high) / high, 0)
    if amplification_factor < _CRITICALLY_DAMPED:
        return SeparationMargin(actual, 0.0, acceptable=True)
    sharpness = 17 * (1 - 1 / (amplification_factor - 1.5))
    required = min(sharpness, 16.0) + (10 if critical_rpm > high else 0)
    return SeparationMargin(actual, required, acceptable=actual > 0 and actual >= required)
