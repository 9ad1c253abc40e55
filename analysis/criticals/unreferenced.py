"""Critical speeds from a recording that has no keyphasor, and so no phase against the shaft."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from analysis._arrays import Floats, Ints
from analysis._peaks import find_peaks, prominences
from analysis.criticals.hump import Force
from analysis.criticals.jeffcott import JeffcottFit, fit_jeffcott
from analysis.flags import Flag
from analysis.response import Response

_GRID_RATIO = 1.002
"""Between the speeds of a corrected curve: five points across a hump whose damping ratio is 0.005."""
_BAND = 0.4
"""A turn adds to the spectrum within this share of its own speed. Beyond it, a mean over one turn says little."""
_MAX_TURNS = 20_000
"""A sweep of more turns is slow enough to need no correction."""
_MIN_PROMINENCE, _MIN_SHARE = 0.35, 0.08
"""A hump stands out by this share of its own height, and reaches this share of its channel's tallest."""
_SAME_MODE = 0.04
"""Humps of two channels that lie this close are one critical."""
_SPEED_ERROR, _DAMPING_FACTOR = 0.03, 2.0
"""The least 95 % intervals. Neighbouring modes and the speed's own error do not show in the scatter about one hump."""


@dataclass(frozen=True, eq=False)
class UnreferencedFit:
    """The humps of a run without phase, from `fit_unreferenced`.

    Attributes:
        response: The amplitudes that were fitted: as measured, or corrected for the sweep.
        fits: One for each hump, on the channel where it is tallest; or one without a hump, whose warning says why.
        sweep_corrected: Whether `response` is the corrected curve.
    """

    response: Response
    fits: tuple[JeffcottFit, ...]
    sweep_corrected: bool


def fit_unreferenced(
    revolutions: Response,
    *,
    near_rpm: Sequence[float] = (),
    range_rpm: tuple[float, float] | None = None,
    force: Force = "unbalance",
    derivatives: Sequence[int] | None = None,
) -> UnreferencedFit:
    """Fit a Jeffcott rotor to each hump, after correcting a fast sweep.

    A fast sweep makes a peak late and low in time, but not in frequency: the spectrum of the vibration is still the
    steady response times the spectrum of the force. So their ratio is the steady amplitude. It needs no absolute
    phase, and its peaks do not move with a small error in the speed.

    Args:
        revolutions: A point for each turn, with times and durations, from a tracker that followed a speed signal.
        near_rpm: Fit the humps nearest these speeds; by default, every clear one.
        range_rpm: Use only these speeds.
        force: As for `fit_jeffcott`.
        derivatives: For each channel: 0 for displacement, 1 for velocity, 2 for acceleration.

    Returns:
        The fits by rising speed, and the curve that they rest on.

    Raises:
        AnalysisError: There are too few different speeds.

    Example:
        >>> rpm = np.linspace(1000, 2600, 200)
        >>> z = rpm**2 / (1800**2 - rpm**2 + 0.1j * 1800 * rpm)
        >>> [round(fit.hump.rotor.rpm) for fit in fit_unreferenced(Response.of(rpm, z, has_phase=False)).fits]
        [1800]

    Source:
        Rotorscope's own rule; see docs/tracking.md.
    """
    order_of = dict(zip(revolutions.channels, derivatives or [0] * len(revolutions.channels), strict=True))

    def fits_of(data: Response) -> tuple[JeffcottFit, ...]:
        fits = [
            fit_jeffcott(data, channel=name, near_rpm=rpm, range_rpm=range_rpm, force=force, derivative=order_of[name])
            for name, rpm in _peaks(data, near_rpm, range_rpm)
        ]
        by_speed = {round(fit.hump.rotor.rpm): _widened(fit) for fit in fits if fit.hump}
        return tuple(by_speed[rpm] for rpm in sorted(by_speed)) or tuple(fits[:1])

    measured = replace(revolutions, z=np.abs(revolutions.z).astype(complex), has_phase=False)
    fits = fits_of(measured)
    settled = all(fit.hump and "sweep_too_fast" not in [each.code for each in fit.warnings] for fit in fits)
    if settled or (steady := _steady_amplitudes(revolutions)) is None:
        return UnreferencedFit(measured, fits, sweep_corrected=False)
    return UnreferencedFit(steady, fits_of(steady), sweep_corrected=True)


def _widened(fit: JeffcottFit) -> JeffcottFit:
    if (hump := fit.hump) is None:
        return fit
    rpm, damping = hump.rotor.rpm, hump.rotor.damping_ratio
    error = rpm * max(_SPEED_ERROR, damping / 2)
    speeds = min(hump.rpm_ci95[0], rpm - error), max(hump.rpm_ci95[1], rpm + error)
    low, high = hump.damping_ratio_ci95
    dampings = min(low, damping / _DAMPING_FACTOR), max(high, damping * _DAMPING_FACTOR)
    return replace(fit, hump=replace(hump, rpm_ci95=speeds, damping_ratio_ci95=dampings))


def _peaks(
    data: Response, near_rpm: Sequence[float], range_rpm: tuple[float, float] | None
) -> list[tuple[str, float | None]]:
    """The channel and the speed of each hump to fit."""
    low, high = range_rpm or (0, np.inf)
    usable = data.usable & (data.rpm > max(low, 0)) & (data.rpm <= high)
    found = []
    for name, amplitude, keep in zip(data.channels, np.abs(data.z), usable, strict=True):
        if keep.sum() < 3:
            continue
        # Averaged over about 1 % of the speed, so that the noise of single turns makes no humps.
        places = np.round(np.log(data.rpm[keep]) / np.log(_GRID_RATIO)).astype(int)
        filled, rows = np.unique(places, return_inverse=True)
        grid = np.arange(filled[0], filled[-1] + 1)
        means = np.interp(grid, filled, np.bincount(rows, amplitude[keep]) / np.bincount(rows))
        curve = scipy.ndimage.gaussian_filter1d(means, 3, mode="nearest")
        tops = find_peaks(curve)
        tops = tops[curve[tops] >= _MIN_SHARE * curve.max()]
        clear = tops[prominences(curve)[tops] > _MIN_PROMINENCE * curve[tops]]
        found += [(curve[top], name, float(_GRID_RATIO ** grid[top])) for top in clear]
    humps: list[tuple[str, float]] = []
    for _, name, rpm in sorted(found, reverse=True):
        if all(abs(rpm / other - 1) > _SAME_MODE for _, other in humps):
            humps.append((name, rpm))
    strongest = data.channels[int(np.where(usable, np.abs(data.z), 0).max(axis=1, initial=0).argmax())]
    if near_rpm:
        return [(min(humps, key=lambda h: abs(h[1] - rpm), default=(strongest,))[0], rpm) for rpm in near_rpm]
    return [*humps] or [(strongest, None)]


def _steady_amplitudes(revolutions: Response) -> Response | None:
    """The ratio of the two spectra, over one pass through the speeds; None where it cannot be had."""
    turns = revolutions.take(_one_pass(revolutions.rpm))
    if turns.time_s is None or turns.duration_s is None or not 20 <= len(turns.rpm) <= _MAX_TURNS:
        return None
    whole = np.isfinite(turns.z).all(axis=1) & ~(turns.flags & Flag.CLIPPED.value).any(axis=1)
    rpm = np.exp(np.arange(np.log(turns.rpm.min()), np.log(turns.rpm.max()), np.log(_GRID_RATIO)))
    if not whole.any() or len(rpm) < 20:
        return None
    # The last row is the force: a vector of constant size that turns with the shaft.
    vectors = np.vstack((turns.z[whole], np.ones(len(turns.rpm))))
    spectra = np.empty((len(vectors), len(rpm)))
    for column, hz in enumerate(rpm / 60):
        offset = 1 - hz * turns.duration_s
        near = np.flatnonzero(np.abs(offset) < _BAND)
        weights = turns.duration_s[near] * np.cos(np.pi / 2 * offset[near] / _BAND) ** 2
        spectra[:, column] = np.abs(vectors[:, near] @ (weights * np.exp(-2j * np.pi * hz * turns.time_s[near])))
    # Between the dwells of a stepped run, and in a gap, there was no force to divide by.
    forced = spectra[-1] > 0.5 * scipy.ndimage.median_filter(spectra[-1], 101, mode="nearest")
    names = [turns.channels[row] for row in np.flatnonzero(whole)]
    return Response.of(rpm[forced], spectra[:-1, forced] / spectra[-1, forced], channels=names, has_phase=False)


def _one_pass(rpm: Floats) -> Ints:
    """The turns from the lowest speed to the highest, or back, without the dwell at either end."""
    margin = 0.01 * np.ptp(rpm)
    side = (rpm >= rpm.max() - margin).astype(int) - (rpm <= rpm.min() + margin)
    ends = np.flatnonzero(side)
    passes = np.flatnonzero(np.diff(side[ends]))
    if not len(passes):
        return np.arange(0)
    slowest = passes[np.argmax(np.diff(ends)[passes])]
    return np.arange(ends[slowest], ends[slowest + 1] + 1)
