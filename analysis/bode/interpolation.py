"""A run's vectors between its readings, and how wrong they can be.

A smooth curve cuts off a peak that is narrower than the steps. But the readings on both sides lie on the flanks of
that peak, and a resonance through them shows how high it is. Several such resonances are drawn, through different
readings. Where they agree well, they give the vector. Elsewhere they give the error of the smooth curve.
"""

import numpy as np
import scipy

from analysis._arrays import Complexes, Floats
from analysis.balancing.resample import at_speeds
from analysis.response import Response

_LEAST_DAMPING = 0.005
_READINGS = 5
"""One resonance on a parabola passes exactly through so many."""
_MARGIN = 2
"""For what one resonance cannot describe, such as two modes within one step."""


def interpolated(knots: Response, rpm: Floats, other: Response) -> tuple[Complexes, Floats]:
    """The vectors at `rpm` and their errors, from one channel of rising speeds. NaN where it has nothing near.

    `other` is the run that is compared with it. Both show one rotor, so a peak in either may be hidden in the other.
    """
    known, witness = (each.take(np.isfinite(each.z[0])) for each in (knots, other))
    z, error = _best(known, rpm, at_speeds(knots, rpm)[0][0])
    if min(known.rpm.size, witness.rpm.size) > 1:
        # The other run must be as sure of the same stretch of speed, taken the other way.
        nearest_rpm = known.rpm[np.rint(np.interp(rpm, known.rpm, np.arange(known.rpm.size))).astype(int)]
        nearest_rpm = np.clip(nearest_rpm, witness.rpm[0], witness.rpm[-1])
        _, back = _best(witness, nearest_rpm, scipy.interpolate.CubicSpline(witness.rpm, witness.z[0])(nearest_rpm))
        error = np.where(np.isclose(nearest_rpm, rpm), error, np.maximum(error, back))
    return z, _MARGIN * error


def _best(known: Response, rpm: Floats, smooth: Complexes) -> tuple[Complexes, Floats]:
    """The smooth curve or the resonances, whichever has the smaller error."""
    count = min(_READINGS, known.rpm.size)
    if count < 2:
        return smooth, np.zeros(len(rpm))
    # Every set of neighbouring readings that has the speed inside.
    first = np.clip(np.searchsorted(known.rpm, rpm)[:, None] - np.arange(1, count), 0, known.rpm.size - count)
    chosen = first[..., None] + np.arange(count)
    beyond = _resonances(known.rpm[chosen] / rpm[:, None, None] - 1, known.z[0][chosen], smooth)
    # A real peak shows in every set. Noise makes a false one in only a few.
    cut_off, middle = np.median(np.abs(beyond), axis=1), beyond.mean(axis=1)
    spread = np.where(np.ptp(first, axis=1) > 1, 2 * np.abs(beyond - middle[:, None]).max(axis=1), np.inf)
    return np.where(spread < cut_off, smooth + middle, smooth), np.minimum(spread, cut_off)


def _resonances(offsets: Floats, z: Complexes, smooth: Complexes) -> Complexes:
    """For each speed and each set of readings: the resonance through them, at the offset 0, less the smooth curve."""
    count = z.shape[-1]
    others = ~np.eye(count, dtype=bool)
    barycentric = 1 / np.prod(offsets[..., None] - offsets[..., None, :], axis=-1, where=others)
    lagrange = barycentric * np.prod(np.broadcast_to(-offsets[..., None, :], (*z.shape, count)), axis=-1, where=others)
    # The resonance is a polynomial over `level - slope * offset`. This denominator lowers its degree by one.
    slope, level = (np.sum(barycentric * z * each, axis=-1, keepdims=True) for each in (1, offsets))
    numerator = np.sum(lagrange * (level - slope * offsets) * (z - smooth[:, None, None]), axis=-1)
    size = np.maximum(np.abs(level), _LEAST_DAMPING * np.abs(slope))[..., 0]
    return np.asarray(numerator * np.exp(-1j * np.angle(level[..., 0])) / np.where(size > 0, size, np.inf))
