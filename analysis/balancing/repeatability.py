"""What the runs show of a rotor that does not repeat: how much it changes, why, and the cure."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np
import scipy

from analysis._arrays import Bools, Complexes, Floats
from analysis.balancing import checks
from analysis.balancing.comparison import Comparison, RunSet, peak_speeds
from analysis.balancing.influence import LinearRotor
from analysis.notices import Notice
from analysis.tracking import error_of_mean

Cause = Literal["thermal_bow", "runout", "scatter", "drift"]

_BOW_SHARE, _RUN_DOWN_SHARE, _RUNOUT_SHARE = 0.04, 0.06, 0.1
"""The changes that are warned of, as shares of the peak."""
_DRIFT_SHARE = 0.005
"""The move of a critical that is warned of."""
_BELOW_CRITICAL = 0.55
"""Up to this share of the first critical, a curve is extrapolated to standstill."""
_FEWEST_SLOW_READINGS = 8
_SLOW_ROLL_CHANCE = 1e-5
"""How often noise alone may pass for a change. It is low because the errors are only roughly known."""
_GROWTH_EVIDENCE = 8.0
"""The log likelihood ratio by which a growing bow must explain the runs better than a steady cause."""
_USUAL_Q = 10.0
_WARM_UP = "Run the rotor until it is warm and its slow roll stays the same. Then repeat the baseline and the trials."


@dataclass(frozen=True)
class Change:
    """A change between runs that no weight explains.

    Attributes:
        share: What it does to the vibration, as a share of the peak. The intervals allow for that much in every run.
        message: None if it is too small or too unsure for a warning.
    """

    cause: Cause
    share: float = 0.0
    message: str | None = None

    @property
    def warnings(self) -> list[Notice]:
        return [Notice("poor_repeatability", self.message)] if self.message else []


def unexplained_changes(runs: RunSet, compared: Comparison, members: Bools, repeatability: float) -> list[Change]:
    """The changes among the `members` of the runs that show without a fit of the weights."""
    peak = float(np.nanmax(np.abs(compared.z[members]), initial=0))
    slow_roll = _slow_roll_change(runs, compared, members, peak, repeatability)
    return [slow_roll, _run_down_change(runs, members, peak), _change_within_runs(runs, members, peak)]


def _slow_roll_change(runs: RunSet, compared: Comparison, members: Bools, peak: float, repeatability: float) -> Change:
    """Weights do nothing at standstill, so the slow roll is the one reading that every run repeats.

    If it changed because the shaft bent, the first critical multiplies that change by its Q.
    """
    critical = runs.first_critical or _first_hump(compared)
    vectors, sigma, allowed = _slow_rolls(runs, compared, members, critical[0] if critical else compared.rpm[-1])
    variance = sigma**2 + (repeatability * np.nanmax(np.abs(vectors), initial=0)) ** 2 / 2 + (1e-6 * peak) ** 2
    pairs = list(combinations(range(len(vectors)), 2))
    if not pairs or not peak:
        return Change("runout")
    found = [_beyond_gain(vectors[i], vectors[k], variance[i] + variance[k], allowed, repeatability) for i, k in pairs]
    shift, score = max(found, key=lambda each: each[1].sum())
    count = len(compared.channels)
    if score.sum() < 3 * count:
        return Change("runout")
    sure = score.sum() > scipy.special.gammainccinv(count, _SLOW_ROLL_CHANCE)
    channel = int(np.argmax(shift * (score >= score.mean())))
    name, size = compared.channels[channel], float(shift[channel]) / peak
    # A bow shows on all probes. A change on one alone is that probe's own.
    if critical and (count == 1 or np.sort(shift)[-2] > shift.max() / 4 or np.sort(score)[-2] > 9):
        share = min(size * critical[1], 1.0)
        message = (
            f"The slow roll of {name} changes between runs, most likely because the shaft bends as it warms. That "
            f"changes the vibration at the critical by about {100 * share:.0f} % of the peak, so the correction may "
            f"be far off. {_WARM_UP} If the rotor does not get warm, check that the keyphasor did not move."
        )
        return Change("thermal_bow", share if sure else share / 3, message if sure and share > _BOW_SHARE else None)
    message = (
        f"The slow roll of {name} changes between runs by {100 * size:.0f} % of the peak, so the correction may be "
        "off. Check that neither that probe nor the keyphasor moved, let a warm shaft straighten, and repeat the runs."
    )
    return Change("runout", 0.0, message if sure and size > _RUNOUT_SHARE else None)


def _run_down_change(runs: RunSet, members: Bools, peak: float) -> Change:
    """The run-down repeats the run-up with the same weights, so the modes' unbalance must be the same in both."""
    changes = [runs.change_on_run_down(int(run)) for run in np.flatnonzero(members)]
    sure = [change / peak for change, error in changes if peak and change > 4 * error]
    share = min(max(sure, default=0.0), 1.0)
    message = (
        f"The run-down differs from the run-up by {100 * share:.0f} % of the peak, with the same weights. Most likely "
        f"the shaft bends as it warms, so the correction may be far off. {_WARM_UP} If the rotor does not get warm, "
        "look for a loose part or a rub."
    )
    return Change("thermal_bow", share, message if share > _RUN_DOWN_SHARE else None)


def _change_within_runs(runs: RunSet, members: Bools, peak: float) -> Change:
    """A bow that grows on the way up and is gone by the next start shows in no slow roll, but in the curves' shape."""
    growth = runs.bow_growth(members)
    if not runs.first_critical or growth.evidence < _GROWTH_EVIDENCE:
        return Change("thermal_bow")
    share = min(growth.size * runs.first_critical[1] / peak, 1.0)
    message = (
        "The two sides of the first critical do not fit one unbalance. Most likely the shaft bends as it warms during "
        f"a run. That makes about {100 * share:.0f} % of the peak, so the correction may be far off. {_WARM_UP}"
    )
    return Change("thermal_bow", share, message if share > _BOW_SHARE else None)


def scatter(rotor: LinearRotor, compared: Comparison, known: Bools, emphasis: Floats) -> Change:
    """Judge redundant runs against the largest vibration in any run, since a balanced run has almost none."""
    largest = np.nanmax(np.abs(compared.z[:, known]), axis=0).astype(complex)
    found = checks.poor_repeatability(replace(rotor, vibration=largest), emphasis)
    return Change("scatter", 0.0, found[0].message if found else None)


def drift(runs: RunSet, members: Bools, *, allowed_for: bool) -> Change:
    share, rpm = runs.largest_move(members)
    outcome = (
        "The correction allows for that." if allowed_for else "The correction uses the speeds that are affected least."
    )
    message = (
        f"The critical speed near {rpm:.0f} rpm moves by {100 * share:.1f} % between runs. The likely cause is a "
        f"change of temperature or a loose support. {outcome} If the verification run is not good enough, "
        "warm the rotor up, check the bolts of the bearings, and trim."
    )
    return Change("drift", 0.0, message if share > _DRIFT_SHARE else None)


def _beyond_gain(
    one: Complexes, other: Complexes, variance: Floats, allowed: Floats, repeatability: float
) -> tuple[Floats, Floats]:
    """The size of each channel's change, less a small gain that all share; and its square in variances."""
    mean, change = np.nan_to_num((one + other) / 2), np.nan_to_num(one - other)
    weight = np.nan_to_num(1 / variance)
    gain = np.vdot(mean * weight, change).real / (weight @ np.abs(mean) ** 2 + 1e-300)
    gain = np.clip(gain, -3 * repeatability, 3 * repeatability)
    shift = np.maximum(np.abs(change - gain * mean) - allowed, 0)
    return shift, weight * shift**2


def _first_hump(compared: Comparison) -> tuple[float, float] | None:
    humps = peak_speeds(compared.rpm, np.fmax.reduce(np.abs(compared.z), axis=(0, 1))[None])
    return (humps[0], _USUAL_Q) if humps else None


def _slow_rolls(
    runs: RunSet, compared: Comparison, members: Bools, critical_rpm: float
) -> tuple[Complexes, Floats, Floats]:
    """Vectors and errors by run and channel, and by channel the difference that the weights can explain."""
    z, runout, sigma = compared.z[members], compared.runout[members], compared.runout_sigma[members]
    allowed = 2 * _weights_at_slow_roll(compared, z)
    unbalance = np.array([runs.unbalance_in_slow_roll(int(run)) for run in np.flatnonzero(members)])
    if runs.first_critical and np.isfinite(unbalance).all():
        # The modes in the range give most of it, and a third is allowed for the higher ones.
        runout -= unbalance
        allowed = np.abs(unbalance[:, None] - unbalance).max(axis=(0, 1)) / 3
    slow = compared.rpm <= _BELOW_CRITICAL * critical_rpm
    for row in np.flatnonzero(~runs.slow_roll_measured[members].all(axis=0)):
        found = [_at_standstill(compared.rpm[slow] / critical_rpm, curve[slow]) for curve in z[:, row]]
        offsets, errors = (np.array(column) for column in zip(*found, strict=True))
        if np.isfinite(offsets).sum() > 1:
            runout[:, row], sigma[:, row], allowed[row] = compared.runout[members, row] + offsets, errors, 0
    return runout, sigma, allowed


def _at_standstill(speed: Floats, z: Complexes) -> tuple[complex, float]:
    """A curve's value at rest and its error, from speeds given as shares of the first critical."""
    speed, z = speed[np.isfinite(z)], z[np.isfinite(z)]
    if z.size < _FEWEST_SLOW_READINGS or speed[-1] < 1.5 * speed[0]:
        return complex(np.nan), np.nan
    terms = np.vander(speed**2 / (1 - speed**2), 3, increasing=True)
    solver = np.linalg.pinv(terms)
    variance = error_of_mean(z - terms @ solver @ z) ** 2 * z.size * (z.size - 1) / (z.size - 3)
    return complex(solver[0] @ z), float(np.sqrt(variance * solver[0] @ solver[0]))


def _weights_at_slow_roll(compared: Comparison, z: Complexes) -> Floats:
    """What the runs differ by at the next speeds up, scaled down with the square of the speed."""
    usable = np.flatnonzero(np.isfinite(z).any(axis=1).all(axis=0) & (compared.rpm >= 1.5 * compared.runout_rpm))[:5]
    if not usable.size:
        return np.zeros(z.shape[1])
    spread = np.nan_to_num(np.abs(z[:, None, :, usable] - z[:, :, usable])).max(axis=(0, 1))
    scale = compared.runout_rpm**2 / (compared.rpm[usable] ** 2 - compared.runout_rpm**2)
    return np.asarray(np.median(spread * scale, axis=1), float)
