"""Pelaez's method: the Jeffcott rotor that matches one hump of amplitudes.

With `Z = (R₀/R)²` and `b = (ω² − ω₀²)/ω₀²`, a hump under a constant force is the line `b² = Q·(Z − 1)`. An unbalance
grows with `ω²`, and gives the same line in `1/ω`.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from analysis._arrays import Bools, Complexes, Floats
from analysis._peaks import prominent_peaks
from analysis.conventions import RAD_S_PER_RPM, from_polar, lag_deg
from analysis.criticals import hump_warnings, thresholds
from analysis.criticals.fit_warnings import PHASE_DIRECTION
from analysis.criticals.hump import Force, Hump, JeffcottRotor, speed_power
from analysis.criticals.inputs import FEWEST_SPEEDS, check_response, in_range
from analysis.flags import Flag
from analysis.notices import AnalysisError, Notice
from analysis.response import Response


@dataclass(frozen=True, eq=False)
class JeffcottFit:
    """The result of `fit_jeffcott`.

    Attributes:
        channel: The channel that was fitted.
        hump: None where there is no peak to fit. A warning then says why.
        saturated: For each point, whether it lies on a flat top and was left out.
        warnings: What makes the result less certain.
    """

    channel: str
    hump: Hump | None
    saturated: Bools = field(repr=False)
    warnings: tuple[Notice, ...]


def fit_jeffcott(
    response: Response,
    *,
    channel: str | None = None,
    near_rpm: float | None = None,
    range_rpm: tuple[float, float] | None = None,
    force: Force = "unbalance",
    probe_offset_deg: float = 0,
    derivative: int = 0,
    sweep_rate_rpm_s: float | None = None,
) -> JeffcottFit:
    """Fit a Jeffcott rotor to one resonance peak of one channel. The amplitudes alone are enough.

    Args:
        response: The 1X of a slow run, zero-to-peak, in any unit.
        channel: By default, the one that vibrates most.
        near_rpm: Fit the peak nearest this speed. By default, the tallest.
        range_rpm: Use only the readings in this range.
        force: "unbalance" grows with the square of the speed. "constant" is the paper's own form.
        probe_offset_deg: How far the probe sits after the keyphasor probe, in the direction of rotation.
        derivative: 1 for velocity and 2 for acceleration. These are integrated first, so the results are for
            displacement, in the channel's unit times s or s².
        sweep_rate_rpm_s: Used only to warn of a fast sweep, which this method cannot correct.

    Returns:
        The peak, if there is one, with the points of a saturated top and the warnings.

    Raises:
        AnalysisError: The channel does not exist, or has too few usable readings.

    Example:
        >>> import numpy as np
        >>> from analysis import Response
        >>> rpm = np.arange(1000, 3000, 20.0)
        >>> run = Response.of(rpm, rpm**2 / (1800**2 - rpm**2 + 72j * rpm))
        >>> rotor = fit_jeffcott(run).hump.rotor
        >>> round(rotor.rpm), round(rotor.damping_ratio, 3)
        (1800, 0.02)

    Source:
        G. Pelaez and others, *Model-Based Algebraic Approach to Robust Parameter Estimation in Uncertain Dynamics
        Rotating Machinery* (2017).
    """
    check_response(response)
    inside = in_range(response, range_rpm) > 0
    if channel is None:
        heights = np.where(response.usable & inside, np.abs(response.z), 0)
        channel = response.channels[int(np.argmax(heights.max(axis=1, initial=0)))]
    data = response.select([channel])
    rows = np.flatnonzero(data.usable[0] & inside)
    rows = rows[np.argsort(data.rpm[rows], kind="stable")]
    if len(np.unique(data.rpm[rows])) < FEWEST_SPEEDS:
        raise AnalysisError(
            f"The Jeffcott fit needs usable readings of {channel} at {FEWEST_SPEEDS} or more different speeds. "
            "Measure more points across the peak."
        )
    saturated = (data.flags[0] & Flag.CLIPPED.value > 0) & inside
    z = data.z[0] / (1j * np.maximum(data.rpm, 1e-9) * RAD_S_PER_RPM) ** derivative
    measured, level = data.rpm[rows], np.abs(data.z[0, rows])
    hump, mirrored = None, False
    distorted: list[Notice] = []
    if np.ptp(level) < thresholds.FLAT_SPREAD * level.max():
        saturated[rows] = measured[-1] < thresholds.FLAT_SPEED_RATIO * measured[0]
    elif level.max() > 0:
        rows = rows[_hump_points(measured, np.abs(z[rows]), near_rpm)]
        flat = _flat_top(data.rpm[rows], np.abs(z[rows]), force)
        saturated[rows[flat]] = True
        kept = z[rows[~flat]]
        hump = _fitted_hump(data.rpm[rows[~flat]], np.abs(kept), force, (measured[0], measured[-1]))
        if hump and data.has_phase:
            mirrored = hump_warnings.is_mirrored(hump, kept)
            # The readings are mirrored as they were taken, before they were integrated.
            kept = kept.conj() * (-1) ** derivative if mirrored else kept
            hump = replace(hump, force_angle_deg=_heavy_spot_deg(hump, kept, probe_offset_deg))
        if hump:
            fast = hump_warnings.sweep_too_fast(data, hump, sweep_rate_rpm_s)
            distorted = fast or hump_warnings.misshapen(hump, kept if data.has_phase else None)
    warnings = (*hump_warnings.left_out(data, hump, saturated), *[PHASE_DIRECTION] * mirrored, *distorted)
    return JeffcottFit(channel, hump, saturated, warnings)


def _heavy_spot_deg(hump: Hump, z: Complexes, probe_offset_deg: float) -> float:
    return float(lag_deg(np.sum(z / from_polar(1, hump.rotor.lag_deg(hump.rpm) + probe_offset_deg))))


def _noise(amplitude: Floats) -> float:
    """The median second difference, which is 1.65 standard deviations of white noise."""
    return float(np.median(np.abs(np.diff(amplitude, 2))))


def _hump_points(rpm: Floats, amplitude: Floats, near_rpm: float | None) -> slice:
    """From the top outwards on each side, to the foot or to the valley before the next hump. Empty if it is noise."""
    smooth, noise = amplitude, 0.0
    if len(rpm) > thresholds.FEW_POINTS:
        smooth = scipy.ndimage.median_filter(amplitude, 3 + 2 * (len(rpm) // 300), mode="mirror")
        noise = thresholds.HUMP_OVER_NOISE * _noise(amplitude)
    peaks = prominent_peaks(smooth, max(thresholds.HUMP_PROMINENCE * smooth.max(), noise))
    top = int(np.argmax(smooth))
    if len(peaks):
        top = int(peaks[np.argmax(smooth[peaks]) if near_rpm is None else np.argmin(np.abs(rpm[peaks] - near_rpm))])
    reach = []
    for flank in (smooth[top::-1], smooth[top:]):
        climbing = flank > np.minimum.accumulate(flank) + max(thresholds.HUMP_PROMINENCE * flank[0], noise)
        stops = np.flatnonzero(climbing | (flank < thresholds.HUMP_FOOT * flank[0]))
        reach.append(max(int(np.argmin(flank[: stops[0] + 1])) if len(stops) else len(flank), 3))
    points = slice(max(top - reach[0], 0), top + reach[1] + 1)
    return points if len(rpm[points]) >= thresholds.FEW_POINTS or np.ptp(smooth[points]) > noise else slice(0)


def _curve(numbers: Floats, rpm: Floats, force: Force) -> Floats:
    """Amplitudes for `[ln R₀, ln ω₀, ln Q]`, cut off at a fourth number if there is one."""
    peak, peak_rpm, slope = np.exp(numbers[:3])
    amplitude = peak / np.sqrt(1 + ((rpm / peak_rpm) ** speed_power(force) - 1) ** 2 / slope)
    return np.asarray(np.minimum(amplitude, np.exp(numbers[3])) if len(numbers) > 3 else amplitude)


def _solved(
    rpm: Floats, amplitude: Floats, force: Force, ceiling: float | None = None
) -> "scipy.optimize.OptimizeResult":
    """Fitted in amplitude, where the noise is: in Z the feet of the hump would outweigh its top."""
    top = amplitude.max()
    # The search starts from the half-power width. A cut-off hump starts taller and narrower than it looks.
    upper = rpm[amplitude >= min(0.7 * top, np.sort(amplitude)[-3])]
    centre = (upper[0] + upper[-1]) / 2
    start = np.log([top, centre, np.clip(np.ptp(upper) / centre, 1e-3, 1) ** 2])
    if ceiling is not None:
        start = np.append(start + np.log([1.5, 1, 0.4]), np.log(ceiling))
    bounds = start + np.outer([-1, 1], [5, 1, 9, 1][: len(start)])

    def residual(numbers: Floats) -> Floats:
        return np.asarray((_curve(numbers, rpm, force) - amplitude) / top)

    plain = scipy.optimize.least_squares(residual, start, bounds=bounds, x_scale="jac")
    scale = thresholds.OUTLIER_MEDIANS * np.median(np.abs(plain.fun)) + 1e-9
    return scipy.optimize.least_squares(
        residual, plain.x, bounds=bounds, x_scale="jac", loss="huber", f_scale=scale, max_nfev=30
    )


def _flat_top(rpm: Floats, amplitude: Floats, force: Force) -> Bools:
    """The points of a top that is cut off, if a cut-off hump fits much better than a whole one."""
    none = np.zeros(len(rpm), bool)
    if len(rpm) < thresholds.CUT_FEWEST_POINTS:
        return none
    start = float(np.median(amplitude[amplitude > 0.9 * np.sort(amplitude)[-3]]))
    whole, cut = _solved(rpm, amplitude, force), _solved(rpm, amplitude, force, start)
    peak, ceiling = np.exp(cut.x[[0, 3]])
    above: Bools = _curve(cut.x[:3], rpm, force) > ceiling
    before, after = np.mean(whole.fun**2), np.mean(cut.fun**2)
    gain = max(thresholds.CUT_GAIN, 1 + thresholds.CUT_F_STATISTIC / (len(rpm) - len(cut.x)))
    better = above.sum() >= 3 and before > gain * after
    # Two close modes make a broad top too, but a lumpy one, or one that only a very narrow peak would explain.
    smooth = math.sqrt(after) < max(thresholds.CUT_WORST_MISFIT, _noise(amplitude) / amplitude.max())
    shoulders: Bools = above | (amplitude > thresholds.CUT_SHOULDER * ceiling)
    flanked = not shoulders[[0, -1]].any() or above[[0, -1]].any()
    if not (better and smooth and flanked and peak < thresholds.MOST_UNSEEN * ceiling):
        return none
    return shoulders if (~shoulders).sum() >= thresholds.CUT_FEWEST_POINTS else above


def _fitted_hump(rpm: Floats, amplitude: Floats, force: Force, measured_rpm: tuple[float, float]) -> Hump | None:
    if len(np.unique(rpm)) < FEWEST_SPEEDS - 1:
        return None
    fit = _solved(rpm, amplitude, force)
    peak, peak_rpm, slope = (float(each) for each in np.exp(fit.x))
    rotor = JeffcottRotor(peak_rpm * (1 + slope) ** (speed_power(force) / 8), slope, force)
    freedom = len(rpm) - 3
    # Residuals that follow their neighbours are worth fewer readings, so the variance is inflated.
    correlation = np.clip(fit.fun[1:] @ fit.fun[:-1] / (fit.fun @ fit.fun + 1e-300), 0, 0.9)
    variance = fit.fun @ fit.fun / freedom * (1 + correlation) / (1 - correlation)
    covariance = (
        np.linalg.pinv(fit.jac.T @ fit.jac, rcond=1e-14) * variance * scipy.special.stdtrit(freedom, 0.975) ** 2
    )
    to_speed = np.array([0, 1, speed_power(force) / 8 * slope / (1 + slope)])
    speed_error, slope_error = math.sqrt(abs(to_speed @ covariance @ to_speed)), math.sqrt(abs(covariance[2, 2]))
    fitted = _curve(fit.x, rpm, force)
    misfit_rms = float(np.sqrt(np.mean((fitted - amplitude) ** 2)))
    significant = np.var(fitted) * len(rpm) >= thresholds.HUMP_F_STATISTIC * variance * amplitude.max() ** 2
    # A clear hump of not quite the right shape has a correlated residual, but is a hump all the same.
    clear = 2 * len(rpm) >= thresholds.FEW_POINTS and np.var(fitted) > thresholds.HUMP_EXPLAINED * misfit_rms**2
    resonant = speed_error <= thresholds.HUMP_WIDEST_INTERVAL and rotor.damping_ratio <= thresholds.HUMP_MOST_DAMPING
    if not ((significant or clear) and resonant and peak <= thresholds.MOST_UNSEEN * amplitude.max()):
        return None
    low, high = (JeffcottRotor(1, slope * math.exp(sign * min(slope_error, 20))).damping_ratio for sign in (-1, 1))
    return Hump(
        rotor=rotor,
        rpm_ci95=(rotor.rpm * (1 - speed_error), rotor.rpm * (1 + speed_error)),
        damping_ratio_ci95=(low, high),
        peak=peak,
        crossed=bool(measured_rpm[0] <= rotor.rpm <= measured_rpm[1]),
        force_angle_deg=None,
        misfit_rms=misfit_rms,
        rpm=rpm,
        fitted=fitted,
        z_ratio=(peak / np.maximum(amplitude, 1e-3 * peak)) ** 2,
        b_squared=((rpm / peak_rpm) ** speed_power(force) - 1) ** 2,
    )
