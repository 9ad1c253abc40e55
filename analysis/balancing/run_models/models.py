"""What the joint fit says of each run, and each run moved to another's poles."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import scipy

from analysis._arrays import Complexes, Floats, Ints
from analysis.balancing.run_models.joint import (
    FORM,
    Noise,
    detuned,
    detuning_slope,
    joint_fit,
    refitted,
    swept_detuning_slope,
)
from analysis.balancing.run_models.warming import BowGrowth, bow_growth
from analysis.conventions import RAD_S_PER_RPM
from analysis.criticals.basis import BEND, all_columns, steady_model_columns, zeroed
from analysis.criticals.inputs import prior_weights
from analysis.criticals.record import Record, record_of, thinned
from analysis.criticals.solver import Projection
from analysis.criticals.steady import model_variance, with_smoothed_residual
from analysis.response import Response

_FEWEST_SPEEDS, _DISTINCT_SPEED = 20, 0.01
"""A run has poles of its own if it has so many speeds, each this share from the next."""
_CLOSE = 0.2
"""In ln ω: poles that a sweep may not tell apart."""
_SURE = 4
"""Standard errors."""


class RunModels:
    """Several runs of one rotor, each described with its own poles, so that they can be moved to one run's poles.

    A mode's residue is proportional to its unbalance and does not depend on where the critical lies. It stays as it
    is when a run is moved. Runs are named by their index; each needs `can_be_modelled`.
    """

    def __init__(self, responses: Sequence[Response], target: int) -> None:
        self._responses, self._target = responses, target
        self._fit = joint_fit([_small_record(each) for each in responses])

    @property
    def noise(self) -> Noise:
        return self._fit.noise

    @property
    def is_distorted(self) -> bool:
        """Whether hardening or a keyway distorts the peaks. A moved run is that of a round shaft at small amplitude."""
        return self._fit.bent or self._fit.keyed

    @property
    def speed_scatter(self) -> float:
        """The RMS share by which a run's criticals differ from the mean of the runs."""
        return float(self._fit.scatter[0]) if self._fit.order else 0.0

    @property
    def first_critical(self) -> tuple[float, float] | None:
        """The speed in rpm and the Q of the lowest mode that has a tenth of the largest one's peak."""
        if not self._fit.order:
            return None
        speed, damping = np.exp(self._fit.poles[self._target, self._strong_poles()[0], :2]).tolist()
        return speed / RAD_S_PER_RPM, 0.5 / damping

    def largest_move(self, runs: Sequence[int]) -> tuple[float, float]:
        """The largest share by which a critical surely differs between two of these runs, and its speed in rpm."""
        fit, found = self._fit, (0.0, 0.0)
        if not fit.order:
            return found
        covariance = fit.covariance.reshape(fit.poles.shape * 2)[:, :, 0, :, :, 0]
        for (one, other), pole in product(combinations(runs, 2), self._strong_poles()):
            block = covariance[:, pole, :, pole]
            error = np.sqrt(max(block[one, one] + block[other, other] - 2 * block[one, other], 0))
            move = abs(fit.poles[one, pole, 0] - fit.poles[other, pole, 0])
            if move > _SURE * error:
                found = max(found, (float(move), float(np.exp(fit.poles[one, pole, 0]) / RAD_S_PER_RPM)))
        return found

    def moved(self, run: int) -> Response:
        """The run as it would have been measured with the target's poles. What the model misses stays in."""
        part, response = self._fit.parts[run], self._responses[run]
        record, poles = part.record, zeroed(self._fit.parts[self._target].poles, BEND)
        change = _with_same_residues(part, poles) @ all_columns(poles, record, FORM) - part.model
        if record.time_s is None or response.time_s is None:
            change = np.array([np.interp(response.rpm * RAD_S_PER_RPM, record.speed, row) for row in change])
        else:
            change = scipy.interpolate.CubicSpline(record.time_s, change, axis=1)(
                np.clip(response.time_s, *record.time_s[[0, -1]])
            )
        return replace(response, z=response.z + change)

    def steady(self, run: int, rpm: Floats, *, moved: bool) -> Response:
        """As `steady_responses`, with the run's own poles or with the target's."""
        part, speed = self._fit.parts[run], rpm * RAD_S_PER_RPM
        poles = self._fit.parts[self._target if moved else run].poles
        variance = model_variance(part, _steady_columns(part, part.poles, speed), _plain(part))
        return with_smoothed_residual(self._responses[run], part, rpm, _steady_curve(part, poles, speed), variance, 1.0)

    def modal_response(self, run: int, rpm: float) -> Complexes:
        """What the run's modes alone give at this speed, by channel: no runout and no background."""
        part, count = self._fit.parts[run], self._fit.order
        columns = _steady_columns(part, part.poles, np.array([rpm * RAD_S_PER_RPM]))
        return np.asarray(part.peaks @ columns[:count, 0])

    def detuning(self, run: int, rpm: Floats, *, steady: bool) -> Floats:
        """How much each of the run's vectors changes for a relative change of the criticals."""
        part, speed = self._fit.parts[run], rpm * RAD_S_PER_RPM
        if steady:
            return detuning_slope(*(_steady_curve(part, each, speed) for each in (part.poles, detuned(part.poles))))
        return part.record.interpolated(swept_detuning_slope(part), speed)

    def change_in(self, run: int, repeat: Response) -> tuple[float, float]:
        """The largest sure change that the modes' unbalance makes to a peak between a run and its repeat; its error.

        The repeat may sweep otherwise, and has poles of its own. Close poles count as one: how they share their
        residues is ill defined, but the sum is not.
        """
        found = [(0.0, 0.0)]
        parts = refitted(self._fit, run, _small_record(repeat)).parts if self._fit.order else []
        for pole in self._strong_poles():
            speed, damping = np.exp(parts[0].poles[pole, :2])
            lows, highs = zip(*(part.record.speed_range for part in parts), strict=True)
            if max(lows) < (1 - _CLOSE) * speed and min(highs) > (1 + _CLOSE / 2) * speed:
                (first, second), variances = zip(*(_group_residue(part, pole) for part in parts), strict=True)
                # A fast sweep gives few turns on a peak, and a broad peak is hard to tell from the background.
                per_turn = max(_change_per_turn(part.record, speed) for part in parts)
                roughness = np.hypot(1.5 * per_turn, damping / 3) * 2 * damping * np.abs(parts[0].peaks).max()
                changes = np.abs(second - first) / (2 * damping)
                errors = np.sqrt(sum(variances) + roughness**2) / (2 * damping)
                found += [(float(a), float(b)) for a, b in zip(changes, errors, strict=True) if np.isfinite(b)]
        return max(found, key=lambda each: each[0] - _SURE * each[1])

    def bow_growth(self, runs: Sequence[int]) -> BowGrowth:
        """How much the shaft bends on the way up in these runs."""
        if not self._fit.order or not runs:
            return BowGrowth()
        parts, pole = [self._fit.parts[run] for run in runs], self._strong_poles()[0]
        residues = np.array([_group_residue(part, pole)[0] for part in parts])
        # A balanced run has no peak whose sides could be compared.
        sizes = np.abs(residues).max(axis=1)
        kept = np.flatnonzero(sizes >= 0.1 * sizes.max())
        return bow_growth([parts[run] for run in kept], pole, residues[kept])

    def _strong_poles(self) -> list[int]:
        """Those with a tenth of the largest peak and no larger one close by, slowest first."""
        fit = self._fit
        peaks = np.max([np.abs(part.peaks).max(axis=0) for part in fit.parts], axis=0)
        places = fit.poles[self._target, :, 0]
        return [
            int(pole)
            for pole in np.argsort(places)
            if peaks[pole] >= max(0.1 * peaks.max(), peaks[np.abs(places - places[pole]) < _CLOSE].max())
        ]


def can_be_modelled(response: Response) -> bool:
    """Whether a run has enough speeds, over a wide enough range, to show where its own criticals lie."""
    rpm = response.rpm[(response.rpm > 0) & response.usable[response.usable.sum(axis=1) >= _FEWEST_SPEEDS].any(axis=0)]
    return response.has_phase and np.unique(np.round(np.log(rpm) / _DISTINCT_SPEED)).size >= _FEWEST_SPEEDS


def _small_record(response: Response) -> Record:
    record = thinned(record_of(response, prior_weights(response, None, None), response.time_s))
    prior_weight = record.prior_weight * (np.count_nonzero(record.prior_weight, axis=1) >= _FEWEST_SPEEDS / 2)[:, None]
    return replace(record, prior_weight=prior_weight, weight=prior_weight)


def _steady_columns(part: Projection, poles: Floats, speed: Floats) -> Complexes:
    return steady_model_columns(zeroed(poles, BEND), speed, part.record, FORM)


def _steady_curve(part: Projection, poles: Floats, speed: Floats) -> Complexes:
    return _with_same_residues(part, poles) @ _steady_columns(part, poles, speed)


def _plain(part: Projection) -> Ints:
    """Which columns a round shaft would have: the poles' own and the background's."""
    numbers = np.arange(len(part.columns))
    return np.append(numbers[part.own_columns], numbers[-FORM.degree - 1 :])


def _with_same_residues(part: Projection, poles: Floats) -> Complexes:
    """An amplitude is the vector at resonance, which falls as the damping grows."""
    amplitudes = part.amplitudes[:, _plain(part)]
    amplitudes[:, : len(poles)] *= np.exp(part.poles[:, 1] - poles[:, 1])
    return amplitudes


def _change_per_turn(record: Record, speed: float) -> float:
    """The share by which the speed changes in one turn, as it passes this speed."""
    if record.time_s is None:
        return 0.0
    times_s = record.interpolated(record.time_s[None], speed * np.array([0.95, 1.05]))
    return float(0.1 * 2 * np.pi / speed / max(np.ptp(times_s), 1e-9))


def _group_residue(part: Projection, pole: int) -> tuple[Complexes, Floats]:
    """The sum of the residues of this pole and those close to it, and its variance; infinite for a dead channel."""
    close = np.abs(part.poles[:, 0] - part.poles[pole, 0]) < _CLOSE
    factors = np.pad(close * 2 * np.exp(part.poles[:, 1]), (0, FORM.degree + 1)).astype(complex)
    variance = np.where(
        part.record.prior_weight.any(axis=1), model_variance(part, factors[:, None], _plain(part))[:, 0], np.inf
    )
    return part.amplitudes[:, _plain(part)] @ factors, variance
