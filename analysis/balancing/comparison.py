"""Make runs comparable: equal speeds, no runout, and steady state where their sweeps differ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis._arrays import Bools, Complexes, Floats
from analysis._peaks import prominences, prominent_peaks
from analysis.balancing.preparation import UNSETTLED, BalanceRun, held_apart, prepare, sweeps_differ
from analysis.balancing.resample import at_speeds, binned, spacing
from analysis.balancing.run_models import BowGrowth, RunModels, can_be_modelled
from analysis.criticals import steady_responses
from analysis.notices import AnalysisError, Notice
from analysis.response import Response
from analysis.tracking import SlowRoll

_BIN_WIDTH = 0.005
_PEAK_STEP = 0.002
_COARSE_SHARE = 0.01
_MOST_READINGS = 4000
_SLOW_ENOUGH, _TRULY_SLOW = 0.5, 0.3
"""Shares of the first critical. Below the one the lowest speed can stand in for slow roll; below the other, well."""
_HELD_SLOW_ROLL = 1.14
"""A slow roll over a wider ratio of speeds may have been extrapolated to standstill already."""
_WHOLE_RANGE = 0.9
_DISTORTION = 0.003
"""A bent peak or a keyway spoils the readings about as much as this move of the criticals does."""
_UNCORRECTED_SHARE = 0.3
"""The share of the criticals' move that counts as error after the runs have been moved to common criticals."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """`z` and `sigma` have shape (runs, channels, speeds); `runout` and `runout_sigma` (runs, channels).

    `sigma` is the noise of each reading alone. `correlated_sigma` is the error that it shares with the speeds near it,
    where a modal fit has measured that.
    """

    channels: tuple[str, ...]
    rpm: Floats
    z: Complexes
    sigma: Floats
    runout: Complexes
    runout_sigma: Floats
    runout_rpm: float = 0
    sweep_corrected: bool = False
    warnings: tuple[Notice, ...] = ()
    correlated_sigma: Floats | None = None
    moved: bool = False

    @property
    def compensated(self) -> tuple[str, ...]:
        """The channels from which a slow roll was subtracted."""
        return tuple(name for name, runout in zip(self.channels, self.runout.T, strict=True) if runout.any())


def compensated_curve(run: BalanceRun) -> Response:
    """A run's 1X less runout, as balancing sees it.

    Args:
        run: The run. If it has no slow roll, its lowest speed is used, provided that this is slow enough.

    Returns:
        The vectors by rising speed, zero-to-peak, in the run's unit. They are NaN where the readings are flagged.

    Example:
        >>> from analysis import Response
        >>> from analysis.balancing import BalanceRun
        >>> run = BalanceRun(Response.of([300, 1000, 2000, 3000], [5, 6, 9, 14]))
        >>> compensated_curve(run).z.real.round(6).tolist()
        [[0.0, 1.0, 4.0, 9.0]]

    Source:
        Rotorscope's own rule; see docs/methods.md.
    """
    compared = RunSet([run], run.response.channels, 0, (), modelled=False).compare(moved=False)
    return Response.of(compared.rpm, compared.z[0], channels=compared.channels, sigma=compared.sigma[0])


def as_measured(runs: Sequence[BalanceRun], channels: Sequence[str], also_rpm: Sequence[float] = ()) -> Comparison:
    """The runs less runout, at the first one's speeds and at `also_rpm`. No model corrects their sweeps or drift."""
    return RunSet(runs, channels, 0, also_rpm, modelled=False).as_measured()


def steady_curve(run: BalanceRun, others: Sequence[BalanceRun] = ()) -> Response | None:
    """What a sweep would have measured if it had stayed at each speed. A fast sweep shows lower peaks.

    Args:
        run: A sweep with times.
        others: Runs of the same rotor. They show the criticals where `run` is too quiet to show them.

    Returns:
        The 1X less runout, zero-to-peak, in the run's unit. None if the run has no times, or shows no critical.

    Raises:
        AnalysisError: No model fits the run.

    Example:
        >>> import numpy as np
        >>> from analysis import Response
        >>> from analysis.balancing import BalanceRun
        >>> rpm = np.arange(200, 3000, 40.0)
        >>> sweep = Response.of(rpm, rpm**2 / (1800**2 - rpm**2 + 180j * rpm), time_s=rpm / 2)
        >>> round(float(abs(steady_curve(BalanceRun(sweep)).z).max()))
        10

    Source:
        The model of `identify`, evaluated in steady state.
    """
    measured = compensated_curve(run)
    if run.response.time_s is None or not can_be_modelled(measured):
        return None
    # The turns of a fast sweep lie too far apart to meet the top of a sharp peak.
    fine_rpm = np.exp(np.arange(np.log(measured.rpm[0]), np.log(measured.rpm[-1]), _PEAK_STEP)).tolist()
    runs = RunSet([run, *others], measured.channels, 0, fine_rpm)
    if runs.first_critical is None:
        return None
    compared = runs.compare(moved=False, steady=True)
    if not compared.sweep_corrected:
        raise AnalysisError("The run could not be corrected to steady state. Repeat it with a slower sweep.")
    return Response.of(compared.rpm, compared.z[0], channels=compared.channels, sigma=compared.sigma[0])


class RunSet:
    """The runs of one rotor, ready to be compared at the reference run's speeds and at `also_rpm`."""

    def __init__(
        self,
        runs: Sequence[BalanceRun],
        channels: Sequence[str],
        reference: int,
        also_rpm: Sequence[float],
        *,
        modelled: bool = True,
    ) -> None:
        self._channels = tuple(channels)
        prepared = [prepare(run, channels, number) for number, run in enumerate(runs, start=1)]
        self._prepared, self._legs = prepared, [each.leg for each in prepared]
        self._runouts = [_runout(each.slow_roll, channels) for each in prepared]
        self._runout_rpm = max((each.slow_roll.range_rpm[1] for each in prepared if each.slow_roll), default=0)
        self._warnings = (*(UNSETTLED,) * any(each.unsettled for each in prepared), *held_apart(self._legs))
        speeds = self._legs[reference].rpm[self._legs[reference].rpm > 0]
        width = np.log(speeds.max() / speeds.min()) * len(channels) / _MOST_READINGS
        self._bin_width = float(np.clip(width, _BIN_WIDTH, 0.02))
        self._knots = knots = [binned(leg, self._bin_width) for leg in self._legs]
        self._grid_rpm = _grid(knots[reference], max(knots, key=spacing))
        self._rpm = np.union1d(self._grid_rpm, also_rpm)

        fitted = [run for run, leg in enumerate(self._legs) if modelled and can_be_modelled(leg)]
        self._modelled = {run: index for index, run in enumerate(fitted)} if reference in fitted else {}
        responses = [knots[run] if self._legs[run].time_s is None else self._legs[run] for run in self._modelled]
        self._models = RunModels(responses, self._modelled[reference]) if responses else None

    @property
    def first_critical(self) -> tuple[float, float] | None:
        """Its speed in rpm and its Q, if the runs have been modelled and show one."""
        return self._models.first_critical if self._models else None

    @property
    def criticals_move(self) -> bool:
        """Whether they surely differ between runs, or change with the amplitude or direction of the vibration."""
        return bool(
            self._models and (self._models.is_distorted or self._models.largest_move(range(len(self._modelled)))[0])
        )

    @property
    def slow_roll_measured(self) -> Bools:
        """By run and channel."""
        return np.isfinite([vectors for vectors, _ in self._runouts])

    def unbalance_in_slow_roll(self, run: int) -> Complexes:
        """The response to unbalance that a run's slow roll holds, by channel. NaN unless it was held at one speed."""
        low, high = slow_roll.range_rpm if (slow_roll := self._prepared[run].slow_roll) else (0, np.inf)
        # A run that ended early does not show its share of the modes above it.
        short = self._legs[run].rpm.max() < _WHOLE_RANGE * max(leg.rpm.max() for leg in self._legs)
        if self._models is None or run not in self._modelled or short or high > _HELD_SLOW_ROLL * low:
            return np.full(len(self._channels), np.nan, complex)
        return self._models.modal_response(self._modelled[run], (low + high) / 2)

    def largest_move(self, members: Bools) -> tuple[float, float]:
        """The largest share by which a critical surely differs between two of these runs, and its speed in rpm."""
        runs = [index for run, index in self._modelled.items() if members[run]]
        return self._models.largest_move(runs) if self._models else (0.0, 0.0)

    def change_on_run_down(self, run: int) -> tuple[float, float]:
        """The most that a change of unbalance moves a vector between the way up and the way down, and its error."""
        down = self._prepared[run].run_down
        if self._models is None or run not in self._modelled or down is None or not can_be_modelled(down):
            return 0.0, 0.0
        return self._models.change_in(self._modelled[run], down)

    def bow_growth(self, members: Bools) -> BowGrowth:
        """How much the shaft bends on the way up in these runs."""
        runs = [index for run, index in self._modelled.items() if members[run]]
        return self._models.bow_growth(runs) if self._models else BowGrowth()

    def as_measured(self) -> Comparison:
        held = any(leg.rpm.size == 1 for leg in self._legs)
        return _compensated(self._on_grid(self._knots)[0], self._runouts, self._runout_rpm, from_lowest=not held)

    def _on_grid(self, knots: Sequence[Response]) -> tuple[Comparison, Floats]:
        """With runout left in, and how large each run's error of interpolation may be."""
        z, sigma, uncertainty = (
            np.array(column) for column in zip(*(at_speeds(each, self._rpm) for each in knots), strict=True)
        )
        runout = np.zeros(z.shape[:2], complex)
        compared = Comparison(self._channels, self._rpm, z, sigma, runout, runout.real, warnings=self._warnings)
        return compared, uncertainty

    def compare(self, *, moved: bool, steady: bool = False) -> Comparison:
        """With `moved`, as if every run had had the reference run's critical speeds and dampings.

        With `steady`, as if every run had dwelt at each speed, even if their sweeps are alike.
        """
        legs, models, rpm, knots = self._legs, self._models, self._rpm, list(self._knots)
        if models and moved:
            for run, index in self._modelled.items():
                response = models.moved(index)
                knots[run] = response if response.time_s is None else binned(response, self._bin_width)
        compared, uncertainty = self._on_grid(knots)
        z, held = compared.z, any(leg.rpm.size == 1 for leg in legs)
        coarse = uncertainty[:, np.isin(rpm, self._grid_rpm)].max() > _COARSE_SHARE * np.nanmax(np.abs(z), initial=0)
        if steady or sweeps_differ(legs):
            compared = self._steady(compared, moved=moved)
        elif coarse and not held and all(leg.time_s is None for leg in legs):
            # A spline cannot follow a resonance between coarse steps, but the fitted modes can.
            fitted = self._steady(compared, moved=moved)
            compared = compared if fitted.warnings != compared.warnings else replace(fitted, sweep_corrected=False)
        compared = _compensated(compared, self._runouts, self._runout_rpm, from_lowest=not held)
        return replace(compared, correlated_sigma=self._correlated_sigma(compared, moved=moved), moved=moved)

    def _steady(self, compared: Comparison, *, moved: bool) -> Comparison:
        try:
            if self._models and len(self._modelled) == len(self._legs):
                steady = [self._models.steady(run, compared.rpm, moved=moved) for run in self._modelled]
            else:
                steady = steady_responses(self._legs, compared.rpm)
        except AnalysisError as error:
            message = (
                f"The runs sweep at different rates and could not be corrected to steady state ({error}) "
                "The correction may be off. Repeat them with one profile."
            )
            return replace(compared, warnings=(*compared.warnings, Notice("sweeps_differ", message)))
        z, sigma = np.array([each.z for each in steady]), np.array([each.sigma for each in steady])
        return replace(compared, z=z, sigma=sigma, sweep_corrected=True)

    def _correlated_sigma(self, compared: Comparison, *, moved: bool) -> Floats | None:
        if (models := self._models) is None:
            return None
        move = np.hypot(models.speed_scatter, _DISTORTION * models.is_distorted)
        detuning = np.hypot(models.noise.detuning, move * (_UNCORRECTED_SHARE if moved else 1))
        sigma = models.noise.relative * np.abs(compared.z)
        for run, index in self._modelled.items():
            slope = models.detuning(index, compared.rpm, steady=compared.sweep_corrected)
            sigma[run] = np.hypot(sigma[run], detuning * slope)
        return np.asarray(sigma, float)


def peak_speeds(rpm: Floats, sizes: Floats) -> list[float]:
    """Where any row of `sizes` has a clear hump, lowest first. The ripples after a swept critical are not clear."""
    heights: dict[float, float] = {}
    for row in sizes:
        known = np.flatnonzero(np.isfinite(row))
        peaks = prominent_peaks(row[known], 0.1 * row[known].max(initial=0))
        clear = known[peaks][prominences(row[known])[peaks] > 0.25 * row[known[peaks]]]
        for index in clear:
            if not np.any((np.abs(rpm[index] / rpm[clear] - 1) < 0.12) & (row[clear] > 2 * row[index])):
                heights[float(rpm[index])] = max(row[index], heights.get(float(rpm[index]), 0))
    kept: list[float] = []
    for speed in sorted(heights, key=heights.__getitem__, reverse=True):
        if all(abs(speed / other - 1) > 0.04 for other in kept):
            kept.append(speed)
    return sorted(kept)


def _grid(reference: Response, sparsest: Response) -> Floats:
    """A sparse run cannot be interpolated through a resonance, but a dense one can be read at the other's speeds."""
    shared = (reference.rpm > 0.99 * sparsest.rpm[0]) & (reference.rpm < 1.01 * sparsest.rpm[-1])
    if spacing(sparsest) > 3 * spacing(reference.take(shared) if shared.sum() > 1 else reference):
        return np.union1d(sparsest.rpm, reference.rpm[~shared])
    return reference.rpm


def _compensated(
    compared: Comparison, measured: Sequence[tuple[Complexes, Floats]], runout_rpm: float, *, from_lowest: bool
) -> Comparison:
    """Take each run's own slow roll off it.

    A slow-roll vector holds a little unbalance response too. Taken from its own run, that part is linear in the
    weights and vanishes with the unbalance; one vector shared by all runs would be left in the answer as a bias.
    """
    runout, sigma = np.array([each[0] for each in measured]), np.array([each[1] for each in measured])
    warnings: list[Notice] = []
    if (missing := np.isnan(runout).any(axis=0)).any():
        lowest, lowest_sigma, warnings = _lowest_speed(
            compared, np.isnan(runout).all(axis=0)[missing].any(), allowed=from_lowest
        )
        if np.isfinite(lowest).any():
            runout_rpm = max(runout_rpm, 1.1 * compared.rpm[np.isfinite(compared.z).any(axis=1).all(axis=0)][0])
        known = np.isfinite(runout)
        shared = np.where(known, runout, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        runout = np.where(missing, np.where(np.isfinite(lowest), lowest, shared), runout)
        sigma = np.where(missing, lowest_sigma, sigma)
    return replace(
        compared,
        z=compared.z - runout[:, :, None],
        runout=runout,
        runout_sigma=np.nan_to_num(sigma),
        runout_rpm=runout_rpm,
        warnings=(*compared.warnings, *warnings),
    )


def _runout(slow_roll: SlowRoll | None, channels: Sequence[str]) -> tuple[Complexes, Floats]:
    vectors, sigma = np.full(len(channels), np.nan, complex), np.zeros(len(channels))
    for row, name in enumerate(channels):
        if slow_roll is not None and name in slow_roll.channels and 1 in slow_roll.orders:
            index = slow_roll.channels.index(name)
            vectors[row], sigma[row] = slow_roll.vectors[index, slow_roll.orders.index(1)], slow_roll.sigma[index]
    return vectors, sigma


def _lowest_speed(
    compared: Comparison, never_measured: bool, *, allowed: bool
) -> tuple[Complexes, Floats, list[Notice]]:
    """The lowest speeds that all runs share, in place of slow roll; NaN if they are too close to a critical."""
    z, rpm = compared.z, compared.rpm
    alive = np.isfinite(z).any(axis=2, keepdims=True)
    shared = np.flatnonzero((np.isfinite(z) | ~alive).all(axis=(0, 1)))
    cure = "Begin the runs at slow roll, below a fifth of the first critical."
    if allowed and shared.size:
        low = shared[rpm[shared] <= 1.1 * rpm[shared[0]]]
        lowest = z[:, :, low].mean(axis=2)
        # Humps are sought in the whole rotor's motion: a quiet probe's own noise has humps too.
        motion = np.fmax.reduce(np.abs(z - lowest[:, :, None]), axis=(0, 1))
        share = rpm[low[0]] / min([*peak_speeds(rpm, motion[None]), rpm[-1]])
        if share <= _SLOW_ENOUGH:
            message = (
                f"No slow roll was measured, so the readings at {rpm[low[0]]:.0f} rpm were used in its place. "
                f"The correction holds, but amplitudes away from the criticals are a little off. {cure}"
            )
            sigma = np.sqrt(np.sum(compared.sigma[:, :, low] ** 2, axis=2)) / low.size
            return lowest, sigma, [Notice("slow_roll_assumed", message)] if share > _TRULY_SLOW else []
    message = f"No slow roll was measured, so any runout is taken for unbalance. With proximity probes: {cure.lower()}"
    notices = [Notice("no_slow_roll", message)] if never_measured else []
    return np.full(z.shape[:2], np.nan, complex), np.zeros(z.shape[:2]), notices
