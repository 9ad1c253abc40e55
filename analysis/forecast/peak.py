"""What protection would read on the rest of a run, for each rotor that the run so far allows."""

import math
from dataclasses import dataclass

import numpy as np

from analysis._arrays import Complexes, Floats
from analysis.conventions import RAD_S_PER_RPM
from analysis.forecast.course import Course
from analysis.forecast.posterior import LEAST_NOISE, Rotors, draw_rotors, history, responses, steady_responses
from analysis.forecast.run_up import RunUp, Watched

_RISK = 0.04
"""The share of the possible rotors that stay below the bound."""
_MODEL_MARGIN, _MISFIT_MARGIN = 0.15, 4.0
"""In ln of the bound: for noise, hardening and a third pole nearby; and for each unit of misfit beyond the noise."""
_KEYED_MARGIN, _KEYED_RISE_MARGIN = 0.32, 0.1
"""A keyed shaft looks less damped than it is. ln of its bound loses this, and this share of ln of the rise."""
_HUMP_OVER_USUAL, _HUMP_OVER_1X = 3.0, 0.5
"""Its 2X hump lifts the direct reading above the 1X by this many times the usual gap, and by this share of the 1X."""
_HORIZON, _STEPS = 1.25, 32
"""The run is followed up to this many times the present speed, in so many steps of equal time."""
_WIDEST_INTERVAL = 0.15
"""A critical speed whose interval is wider than this share of it is not yet known."""


@dataclass(frozen=True)
class Forecast:
    """The critical speed ahead, and the least that protection will read if the run goes on.

    Attributes:
        at_rpm: The speed of the newest revolutions.
        critical_rpm: The undamped speed of the mode that causes the rise. It may lie beyond the end of the run.
        critical_rpm_ci95: Its interval.
        channel: The place of the channel that has the highest bound.
        bound: A lower bound on the highest reading that lasts for the trip delay, as a share of the trip level.
            From 1 up, the run would trip.
    """

    at_rpm: float
    critical_rpm: float
    critical_rpm_ci95: tuple[float, float]
    channel: int
    bound: float


def forecast_peak(run_up: RunUp, course: Course) -> Forecast | None:
    """Foresee the next peak of a run-up.

    Args:
        run_up: The revolutions so far.
        course: How the run goes on.

    Returns:
        None if the run rises no further, or if the data show no critical speed ahead.

    Source:
        Bayesian model averaging over pairs of poles; see docs/methods.md.
    """
    if not run_up.share or course.to_rpm <= run_up.points[-1].rpm or (rotors := draw_rotors(run_up)) is None:
        return None
    now = rotors.past[-1]
    top_rpm = min(course.to_rpm, _HORIZON * now.rpm)
    readings = np.maximum(
        _swept_peaks(rotors, run_up.watched, course, top_rpm), _held_peaks(rotors, run_up.watched, course, top_rpm)
    )
    # Odd harmonics and a sensor's low cut can make the direct reading smaller than the 1X.
    readings *= np.fmin(now.direct / np.maximum(np.abs(now.vectors), 1e-12), 1)
    # Each channel by itself. The largest of several uncertain readings is high even if the data say nothing.
    margin = _MODEL_MARGIN + _MISFIT_MARGIN * (rotors.noise - LEAST_NOISE)
    bounds = np.quantile(readings, _RISK, axis=0) * math.exp(-margin)
    if _shows_two_x_hump(run_up):
        rise = np.maximum(bounds / np.maximum(np.abs(now.vectors), 1e-12), 1)
        bounds *= math.exp(-_KEYED_MARGIN) / rise**_KEYED_RISE_MARGIN
    channel, bound = int(bounds.argmax()), float(bounds.max())
    poles = rotors.poles[rotors.pairs]
    slopes = np.abs(rotors.residues[:, channel] / (poles - 1j * RAD_S_PER_RPM * now.rpm) ** 2)
    criticals_rpm = np.abs(poles[np.arange(len(poles)), slopes.argmax(axis=1)]) / RAD_S_PER_RPM
    low, middle, high = np.quantile(criticals_rpm, [0.025, 0.5, 0.975]).tolist()
    if middle <= now.rpm or (bound < 1 and high - low > _WIDEST_INTERVAL * middle):
        return None
    return Forecast(now.rpm, middle, (low, high), channel, bound)


def _shows_two_x_hump(run_up: RunUp) -> bool:
    """Gravity drives a shaft that is stiffer one way at twice the running speed, most at half a critical speed."""
    sizes = np.abs([each.vectors for each in run_up.points])
    gaps = np.array([each.direct for each in run_up.points]) - sizes
    largest = np.maximum.accumulate(sizes)  # The ringing of a passed mode opens a gap too, but follows a high 1X.
    return bool(np.any((gaps > _HUMP_OVER_USUAL * np.median(gaps, axis=0)) & (gaps > _HUMP_OVER_1X * largest)))


def _swept_peaks(rotors: Rotors, watched: tuple[Watched, ...], course: Course, top_rpm: float) -> Floats:
    """The highest reading that lasts for the delay; shape (draws, channels)."""
    past_s, past_rpm = history(rotors.past)
    # The last point's speed is that of its middle.
    start_rpm = min(past_rpm[-1] + (past_rpm[-1] - past_rpm[-2]) * past_s[-1] / (past_s[-1] + past_s[-2]), top_rpm)
    fine_rpm = np.linspace(start_rpm, top_rpm + 1e-6, 4 * _STEPS)
    fine_s = np.append(0, np.cumsum(np.diff(fine_rpm) / course.rates_rpm_s(fine_rpm[1:])))
    step_s = fine_s[-1] / _STEPS
    rpm = np.interp(step_s * (np.arange(_STEPS) + 0.5), fine_s, fine_rpm)
    used, pairs = np.unique(rotors.pairs, return_inverse=True)
    poles = np.concatenate([rotors.poles[used], rotors.background_poles])
    shapes = responses(poles, np.append(past_s, np.full(_STEPS, step_s)), np.append(past_rpm, rpm))[:, -_STEPS:]
    sizes = _sizes(rotors, shapes[pairs.reshape(-1, 2)], shapes[len(used) :], rpm, watched)
    peaks = []
    for size, each in zip(sizes.transpose(1, 0, 2), watched, strict=True):
        # Nothing is counted outside the steps, so a delay that the run's end cuts short gives no reading.
        window, delay = (
            min(1 + math.ceil(time_s / step_s), _STEPS + 1) for time_s in (each.rms_window_s, each.delay_s)
        )
        if window > 1:
            size = np.sqrt(_neighbours(size**2, window).mean(axis=0))
        peaks.append(_neighbours(size, delay).min(axis=0).max(axis=1))
    return np.column_stack(peaks)


def _neighbours(rows: Floats, count: int) -> Floats:
    """Shape (count, rows, steps): the `count` steps around each step, with zeros beyond the ends."""
    padded = np.pad(rows, ((0, 0), (count // 2, (count - 1) // 2)))
    return np.stack([padded[:, first : first + rows.shape[1]] for first in range(count)])


def _held_peaks(rotors: Rotors, watched: tuple[Watched, ...], course: Course, top_rpm: float) -> Floats:
    rpm = np.array([each for each in course.holds_above(rotors.past[-1].rpm) if each <= top_rpm])
    rpm = rpm[:: 1 + len(rpm) // (2 * _STEPS)]
    near, others = steady_responses(rotors.poles, rpm)[rotors.pairs], steady_responses(rotors.background_poles, rpm)
    return np.asarray(_sizes(rotors, near, others, rpm, watched).max(axis=2, initial=0))


def _sizes(rotors: Rotors, near: Complexes, others: Complexes, rpm: Floats, watched: tuple[Watched, ...]) -> Floats:
    """The 1X of each rotor from its poles' responses; shape (draws, channels, speeds)."""
    background = rotors.background.reshape(-1, 1 + len(others)) @ np.vstack([np.ones(len(rpm)), others])
    vectors = rotors.residues @ near + background.reshape(len(near), len(watched), len(rpm))
    return np.asarray(
        np.abs(vectors) * (rpm / rotors.past[-1].rpm) ** np.array([[each.derivative] for each in watched])
    )
