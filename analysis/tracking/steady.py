"""Records at one speed. Each is one averaged vector with its error."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from analysis._arrays import Complexes, Floats
from analysis.flags import Flag
from analysis.tracking._quality import MIN_PHASE_SNR
from analysis.tracking.averaging import average
from analysis.tracking.track import Track

_HELD, _DRIFTING, _WANDERING = 0.002, 0.02, 0.08
"""The spread of a held, a drifting and a wandering speed, as shares of it. Case: the measured steady records."""
_MIN_CROSSINGS = 4
"""A speed that crosses its median this often wanders. A run up and down crosses it twice."""
_SWEPT_CHANGE = 0.2
"""The share by which 1X must change along a slow drift of the speed for that to count as a sweep."""
_SMOOTHED_TURNS = 5
"""A median of this many turns removes the fast and the slow turn that one coarse edge makes."""
_MAX_CORRELATION = 0.9
"""A short record cannot measure a higher correlation from turn to turn."""


def is_one_speed(rpm: ArrayLike, z: ArrayLike | None = None) -> bool:
    """Whether a record was taken at one speed.

    Args:
        rpm: The speeds, in the order measured.
        z: The 1X vectors, a row per channel. They tell a drift from a narrow sweep through a sharp critical.

    Returns:
        True if the speed goes back and forth within 8 %, or drifts by at most 2 % while 1X changes little.

    Example:
        >>> is_one_speed([1500, 1512, 1494, 1503]), is_one_speed([1500, 1520, 1540, 1560])
        (True, False)

    Source:
        Rotorscope's own rule; see docs/tracking.md.
    """
    speeds = np.array(rpm, float, ndmin=1)
    if not speeds.size or not np.all(speeds > 0):
        return False
    middle = np.median(speeds)
    smooth = speeds
    if speeds.size > 4 * _SMOOTHED_TURNS:  # Not by scipy.ndimage, whose import takes longer than tracking most files.
        turns = sliding_window_view(np.pad(speeds, _SMOOTHED_TURNS // 2, "reflect"), _SMOOTHED_TURNS)
        smooth = np.sort(turns)[:, _SMOOTHED_TURNS // 2]
    spread = np.ptp(smooth) / middle
    if spread <= _HELD:
        return True
    if np.count_nonzero(np.diff(smooth > np.median(smooth))) >= _MIN_CROSSINGS:
        return bool(spread <= _WANDERING)
    return bool(spread <= _DRIFTING) and (z is None or not _follows_speed(speeds, np.array(z, complex, ndmin=2)))


def steady_point(revolutions: Track) -> Track:
    """Average a record at one speed into one point.

    Args:
        revolutions: All the turns of the record.

    Returns:
        A track of one point. Unlike that of a speed step, its `sigma` allows for drift: see `error_of_mean`.

    Raises:
        AnalysisError: There are no revolutions.

    Example:
        >>> turns = Track.blank(["x"], [1], 4)
        >>> turns.rpm[:], turns.vectors[:], turns.sigma[:] = 1500, [9, 11, 9, 11], 0.1
        >>> point = steady_point(turns)
        >>> print(f"{abs(point.order(1)[0, 0]):.1f} ± {point.sigma[0, 0]:.1f}")
        10.0 ± 0.6

    Source:
        Rotorscope's own rule; see docs/tracking.md.
    """
    point = average(revolutions)
    if 1 not in revolutions.orders:
        return replace(point, direction=np.zeros(1, np.int64))
    turns = revolutions.averageable().response()
    scatter = [[error_of_mean(z[usable])] for z, usable in zip(turns.z, turns.usable, strict=True)]
    sigma = np.fmax(point.sigma, scatter)
    too_small = np.abs(point.order(1)) <= MIN_PHASE_SNR * sigma
    flags = point.flags | too_small * np.uint16(Flag.LOW_AMPLITUDE.value)
    return replace(point, direction=np.zeros(1, np.int64), sigma=sigma, flags=flags)


def error_of_mean(z: Complexes) -> float:
    """The RMS error of the mean of consecutive readings, from their scatter.

    Readings that drift are not independent. With a correlation `r` from one to the next, `n` readings count as
    `n·(1 − r)/(1 + r)`.

    Args:
        z: One channel's vectors, in the order measured.

    Returns:
        The error, in the unit of `z`; NaN for fewer than two readings.

    Example:
        >>> round(error_of_mean(np.array([9, 11, 9, 11], complex)), 2)
        0.58

    Source:
        The variance of the mean of an AR(1) series, as in C. J. Geyer's notes for Stat 8054, University of Minnesota.
    """
    if z.size < 2:
        return np.nan
    deviation = z - z.mean()
    power = float(np.vdot(deviation, deviation).real)
    correlation = np.clip(np.vdot(deviation[:-1], deviation[1:]).real / (power or 1), 0, _MAX_CORRELATION)
    independent = max(z.size * (1 - correlation) / (1 + correlation), 1)
    return float(np.sqrt(power / (z.size - 1) / independent))


def _follows_speed(rpm: Floats, z: Complexes) -> bool:
    """Whether, on any channel, the slower and the faster half differ by much, and by more than their scatter."""
    for row in z:
        known = np.isfinite(row)
        if known.sum() < 2:
            continue
        slow, fast = np.array_split(row[known][np.argsort(rpm[known])], 2)
        noise = np.sqrt(np.mean(np.abs(np.diff(row[known])) ** 2) * 2 / known.sum())
        if abs(fast.mean() - slow.mean()) > max(_SWEPT_CHANGE / 2 * np.nanmax(np.abs(z)), 3 * noise):
            return True
    return False
