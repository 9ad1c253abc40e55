"""Read one run at other speeds than it was measured at."""

from dataclasses import replace

import numpy as np
import scipy

from analysis._arrays import Complexes, Floats, Ints
from analysis.response import Response

_BRIDGED_GAP = 0.015
"""Flagged readings are interpolated over only if they span less than this share of the speed."""
_WIDEST_GAP = 0.25
_OFF_CENTRE = 0.1
_SPARSE = 0.03
_SPIKE_SIZE, _SPIKE_WINDOW = 8, 9
"""A spike is so many times the usual step between so many readings."""
_SAME_HELD_SPEED = 0.01
_SAME_ONLY_SPEED = 0.03
_SPEED_EXPONENT = 3
"""Away from the criticals a vector changes by about this many per cent for each per cent of speed, or less."""
_SAME_SWEPT_SPEED = 0.001


def legs(response: Response) -> tuple[Response, Response | None]:
    """The way up of a run and its way down again, if it has one. The way down is first if it covers far more."""
    if response.time_s is None or not response.rpm.size:
        return response, None
    rpm = response.rpm
    at_top = np.flatnonzero(rpm >= (1 - _SAME_SWEPT_SPEED) * rpm.max())
    up, down = response.take(slice(at_top[-1] + 1)), response.take(slice(at_top[0], None))
    return (down, None) if np.ptp(down.rpm) > 2 * np.ptp(up.rpm) else (up, down)


def without_spikes(response: Response) -> Response:
    """A lone reading far from two neighbours that agree is replaced by their mean.

    A narrow peak is safe: the phase turns through it, so the readings on its two sides do not agree.
    """
    order = np.argsort(response.rpm if response.time_s is None else response.time_s, kind="stable")
    z = response.z.copy()
    for row, usable in zip(z, response.usable, strict=True):
        if len(points := order[usable[order]]) > 2 * _SPIKE_WINDOW:
            before, value, after = row[points[:-2]], row[points[1:-1]], row[points[2:]]
            usual = np.maximum(
                scipy.ndimage.median_filter(np.abs(value - before), _SPIKE_WINDOW), np.abs(after - before)
            )
            between = (before + after) / 2
            row[points[1:-1]] = np.where(np.abs(value - between) > _SPIKE_SIZE * usual, between, value)
    return replace(response, z=z)


def binned(response: Response, width: float) -> Response:
    """Average the usable readings whose speeds lie within the share `width` of each other, by rising speed."""
    run = response.take(np.flatnonzero(response.rpm > 0))
    run = run.take(np.argsort(run.rpm, kind="stable"))
    if not run.rpm.size:
        return replace(run, sigma=np.zeros(run.z.shape), time_s=None, duration_s=None)
    starts = [0]
    while (following := int(np.searchsorted(run.rpm, run.rpm[starts[-1]] * (1 + width), "right"))) < run.rpm.size:
        starts.append(following)
    usable, sizes = run.usable, np.diff([*starts, run.rpm.size])
    count = np.add.reduceat(usable.astype(float), starts, axis=1)
    count[count == 0] = np.nan
    rpm = np.add.reduceat(run.rpm, starts) / sizes
    # With one side of a bin flagged, the rest would stand for another speed than the bin's.
    off_centre = np.abs(np.add.reduceat(usable * run.rpm, starts, axis=1) / count / rpm - 1)
    count[off_centre > _OFF_CENTRE * width] = np.nan
    z = np.add.reduceat(np.where(usable, run.z, 0), starts, axis=1) * (1 / count)
    guessed = np.array([[_noise(row[good])] for row, good in zip(run.z, usable, strict=True)])
    sigma = guessed if run.sigma is None else np.where(np.isfinite(run.sigma), run.sigma, guessed)
    variance = np.add.reduceat(np.where(usable, sigma**2, 0), starts, axis=1) / count**2
    return Response.of(rpm, z, channels=run.channels, sigma=np.sqrt(variance))


def _noise(z: Complexes) -> float:
    """The RMS error of one reading, from fourth differences, which a smooth curve hardly has."""
    if len(z) < 20:
        return 0.0
    return float(np.median(np.abs(np.diff(z, 4))) / np.sqrt(70 * np.log(2)))


def spacing(knots: Response) -> float:
    """The usual step between speeds, as a share of the speed."""
    return float(np.median(np.diff(np.log(knots.rpm)))) if knots.rpm.size > 1 else np.inf


def at_speeds(knots: Response, rpm: Floats) -> tuple[Complexes, Floats, Floats]:
    """Vectors and their errors from the result of `binned`; NaN where the run has nothing near enough.

    The last array says for each speed how large the interpolation error may be, beyond noise.
    """
    z = np.full((len(knots.channels), len(rpm)), np.nan, complex)
    sigma = np.full(z.shape, np.nan)
    errors = np.zeros(knots.z.shape) if knots.sigma is None else knots.sigma
    reach = _SAME_HELD_SPEED if spacing(knots) > _SPARSE else _SAME_SWEPT_SPEED
    reach = _SAME_ONLY_SPEED if knots.rpm.size == 1 else reach
    uncertainty = np.zeros(len(rpm))
    for row, values in enumerate(knots.z):
        for stretch in _stretches(knots.rpm, values):
            speeds = knots.rpm[stretch]
            inside = (rpm >= speeds[0] * (1 - reach)) & (rpm <= speeds[-1] * (1 + reach))
            straight = np.interp(rpm[inside], speeds, values[stretch])
            curved = (
                scipy.interpolate.CubicSpline(speeds, values[stretch])(rpm[inside]) if len(stretch) > 1 else straight
            )
            z[row, inside] = curved
            noise, bend = np.interp(rpm[inside], speeds, errors[row, stretch]), np.abs(curved - straight) / 2
            off_speed = np.abs(rpm[inside] / speeds[0] - 1) if len(stretch) == 1 else 0
            sigma[row, inside] = np.hypot(noise, bend + _SPEED_EXPONENT * off_speed * np.abs(curved))
            uncertainty[inside] = np.maximum(uncertainty[inside], bend - noise)
    return z, sigma, uncertainty


def _stretches(rpm: Floats, z: Complexes) -> list[Ints]:
    """Runs of neighbouring readings with no gap that might hide a peak."""
    good = np.flatnonzero(np.isfinite(z))
    gap = rpm[good][1:] / rpm[good][:-1] - 1
    breaks = (gap > _WIDEST_GAP) | ((np.diff(good) > 1) & (gap > _BRIDGED_GAP))
    return np.split(good, np.flatnonzero(breaks) + 1) if good.size else []
