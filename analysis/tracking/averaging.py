"""Average revolutions into one point, and judge whether they have settled."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis._arrays import Bools, Complexes, Floats
from analysis.flags import Flag
from analysis.notices import AnalysisError
from analysis.tracking._quality import MIN_PHASE_SNR, MIN_SHARE_OF_2X
from analysis.tracking.track import Track

_EXCLUDABLE = (Flag.PULSE_REPAIRED | Flag.DATA_GAP | Flag.NOT_SETTLED).value
"""These faults do not depend on the vibration, so leaving their turns out causes no bias. Clipping does."""
_LOW = Flag.LOW_AMPLITUDE.value
_TURNS_FOR_SPEED = 16
"""From so many turns on, the speed is a term of their trend."""


def average(revolutions: Track) -> Track:
    """Average revolutions, such as those of a dwell, into one point.

    Speed and vectors are means over time, so they belong together. While most turns are sound, those with a repaired
    pulse, a gap or an uncertain angle are replaced by the trend of the others; otherwise the point takes their flags.
    Clipping or a probe out of range in any turn flags the point. Whether the turns have settled is not checked: see
    `is_settled`.

    Args:
        revolutions: Consecutive turns.

    Returns:
        A track of one point. Its `sigma` is the error of the mean, from the scatter about the trend and from the
        timing error that the turns share.

    Raises:
        AnalysisError: There are no revolutions.

    Example:
        >>> turns = Track.blank(["x"], [1], 4)
        >>> turns.rpm[:], turns.vectors[:], turns.sigma[:] = 1500, [9, 11, 11, 9], 0.1
        >>> complex(average(turns).order(1)[0, 0])
        (10+0j)

    Source:
        Rotorscope's own rule; see docs/tracking.md.
    """
    count = len(revolutions)
    if not count:
        raise AnalysisError("There are no revolutions to average. Measure for longer, and check the keyphasor.")
    revolutions, weights = revolutions.averageable(), _weights(revolutions)
    sound = ((revolutions.flags & _EXCLUDABLE) == 0) & np.isfinite(revolutions.vectors).any(axis=1)
    mostly_sound = 2 * sound.sum(axis=1) > count
    used = sound | ~mostly_sound[:, None]
    if used.all():
        vectors, sigma, gain, used_weights = revolutions.vectors, _error_of_all(revolutions), np.ones(1), weights
    else:
        (vectors, sigma, gain), used_weights = _fill_from_trend(revolutions, used), weights * used
    flags = np.bitwise_or.reduce(revolutions.flags, axis=1) & ~np.uint16(_LOW)
    flags[mostly_sound] &= ~np.uint16(_EXCLUDABLE)
    mean_vectors = _mean(vectors, weights)
    if 1 in revolutions.orders:
        size = np.abs(mean_vectors[:, revolutions.orders.index(1)])
        too_small = size <= MIN_PHASE_SNR * sigma
        if 2 in revolutions.orders:
            too_small |= size <= MIN_SHARE_OF_2X * np.abs(mean_vectors[:, revolutions.orders.index(2)])
        if revolutions.shared_error_rad is not None:
            sigma = np.hypot(sigma, gain * size * _mean(revolutions.shared_error_rad, used_weights))
    else:
        too_small = (revolutions.flags & _LOW).all(axis=1)
    return Track(
        channels=revolutions.channels,
        orders=revolutions.orders,
        start_s=revolutions.start_s[:1].copy(),
        end_s=revolutions.end_s[-1:].copy(),
        rpm=np.array([revolutions.rpm @ weights]),
        turns=revolutions.turns.sum(keepdims=True),
        direction=np.array([round(int(revolutions.direction.sum()) / count)]),
        vectors=mean_vectors[..., None],
        sigma=sigma[:, None],
        direct_pp=_mean(revolutions.direct_pp, used_weights)[:, None],
        mean=_mean(revolutions.mean, used_weights)[:, None],
        flags=(flags | too_small * np.uint16(_LOW))[:, None],
        has_phase=revolutions.has_phase,
    )


def is_settled(
    revolutions: Track, *, speed_tolerance: float = 0.005, vector_tolerance: float = 0.02, min_turns: int = 8
) -> bool:
    """Whether speed and every channel's 1X hold steady.

    The means of the four quarters are compared, which shows a beat as well as a drift.

    Args:
        revolutions: Consecutive turns.
        speed_tolerance: The largest spread of the quarters' speeds, as a share of the speed.
        vector_tolerance: The largest spread of their 1X beyond what noise explains, as a share of its size.
        min_turns: Fewer turns than this have not settled.

    Returns:
        True if both spreads are within their tolerances.

    Example:
        >>> turns = Track.blank(["x"], [1], 8)
        >>> turns.rpm[:], turns.vectors[:], turns.sigma[:] = 1500, np.linspace(10, 20, 8), 0.1
        >>> is_settled(turns)
        False

    Source:
        Rotorscope's own rule; see docs/tracking.md.
    """
    if len(revolutions) < max(4, min_turns):
        return False
    quarters = np.array_split(np.arange(len(revolutions)), 4)
    speeds = [revolutions.rpm[quarter].mean() for quarter in quarters]
    if np.ptp(speeds) > speed_tolerance * np.mean(speeds):
        return False
    z = revolutions.averageable().order(1)
    sound = ((revolutions.flags & _EXCLUDABLE) == 0).astype(float)
    means = np.array([_mean(z[:, quarter], sound[:, quarter]) for quarter in quarters])
    spread = np.abs(means[:, None] - means).max(axis=(0, 1))
    noise = np.nan_to_num(np.sqrt(_mean(revolutions.sigma**2, sound) * 2 / len(quarters[-1])))
    # A channel with no reading at all will never have one, and must not hold up the others.
    alive = np.isfinite(z).any(axis=1)
    return bool(alive.any() and (spread <= vector_tolerance * np.abs(means.mean(axis=0)) + 3 * noise)[alive].all())


def _weights(revolutions: Track) -> Floats:
    duration_s = revolutions.end_s - revolutions.start_s
    weights = duration_s if (duration_s > 0).all() else np.ones(len(revolutions))
    return weights / float(weights.sum())


def _mean(values: NDArray[Any], weights: Floats) -> NDArray[Any]:
    """Along the last axis, over the values that are known; NaN if none is."""
    known = np.isfinite(values)
    if weights.ndim == 1 and known.all():
        return np.asarray(values @ weights / weights.sum())
    total = (known * weights).sum(axis=-1)
    mean: NDArray[Any] = (np.where(known, values, 0) * weights).sum(axis=-1) / np.where(total > 0, total, 1)
    return np.where(total > 0, mean, np.nan)


def _error_of_all(revolutions: Track) -> Floats:
    """The random error of each channel's mean 1X, where no turn is left out."""
    count = len(revolutions)
    variance = _mean(revolutions.sigma**2, np.ones(count))
    if 1 in revolutions.orders:
        terms, hat = _even_trend(count) if count < _TURNS_FOR_SPEED else _trend(revolutions.rpm, np.ones(count, bool))
        z = revolutions.order(1)
        variance = _with_scatter(variance, z - z @ hat @ terms.T, terms.shape[1])
    sigma: Floats = np.sqrt(variance / count)
    return sigma


def _fill_from_trend(revolutions: Track, used: Bools) -> tuple[Complexes, Floats, Floats]:
    """The vectors with the trend in place of the turns not used.

    Also the random error of each channel's mean 1X, and the most by which the trend can amplify a shared error.
    """
    vectors = revolutions.vectors.copy()
    expected = _mean(revolutions.sigma**2, used.astype(float))
    sigma, gain = np.empty((2, len(vectors)))
    # A faulty pulse spoils the same turns of every channel.
    for rows in [slice(None)] if (used == used[0]).all() else [slice(row, row + 1) for row in range(len(used))]:
        keep = used[rows][0]
        # The speed of a turn with a faulty pulse is wrong too.
        terms, hat = _trend(np.interp(np.arange(len(keep)), np.flatnonzero(keep), revolutions.rpm[keep]), keep)
        trend = vectors[rows][..., keep] @ hat @ terms.T
        # What each kept turn counts in the mean. Where the trend reaches past them, their errors grow.
        shares = (1 + hat @ terms[~keep].sum(axis=0)) / len(keep)
        vectors[rows] = np.where(keep, vectors[rows], trend)
        variance = expected[rows]
        if 1 in revolutions.orders:
            residuals = (vectors[rows] - trend)[:, revolutions.orders.index(1), keep]
            variance = _with_scatter(variance, residuals, terms.shape[1])
        sigma[rows] = np.sqrt(variance * (shares @ shares))
        gain[rows] = np.abs(shares).sum()
    return vectors, sigma, gain


def _with_scatter(expected: Floats, residuals: Complexes, terms: int) -> Floats:
    """The variance of one turn's 1X, from the turns' own sigma and their scatter about a trend of so many terms."""
    dof = residuals.shape[1] - terms
    if dof <= 0:
        return expected
    squares = (np.abs(residuals) ** 2).sum(axis=1)
    # A few turns can agree by luck, so their own sigma counts as three more degrees of freedom.
    variance: Floats = np.where(np.isfinite(expected), (squares + 3 * expected) / (dof + 3), squares / dof)
    return variance


def _trend(rpm: Floats, keep: Bools) -> tuple[Floats, Floats]:
    """As many terms as the kept turns can support, and the matrix that takes their values to the terms' sizes.

    Speed is one term, for a step that holds both a ramp and a dwell.
    """
    place, used = np.linspace(-1, 1, len(rpm)), np.count_nonzero(keep)
    speed = (rpm - rpm.mean()) / (np.ptp(rpm) or 1)
    count = 1 if used < 2 else 2 if used < 6 else 3 if used < _TURNS_FOR_SPEED else 4
    terms = np.column_stack((np.ones(len(rpm)), place, place**2, speed)[:count])
    return terms, np.linalg.pinv(terms[keep], rcond=1e-3).T


@cache
def _even_trend(turns: int) -> tuple[Floats, Floats]:
    """The trend of a few turns that are all kept depends only on their number."""
    return _trend(np.ones(turns), np.ones(turns, bool))
