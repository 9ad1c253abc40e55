"""From measured runs to a recommendation. Pure and picklable, so that it can run in a worker process."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analysis.balancing import Disc, ReadingLimit, SweepBalance, missing_trials
from analysis.balancing.mixed_units import balance_mixed_runs
from analysis.conventions import amplitude_pp, lag_deg, zero_to_peak
from analysis.drawing import Drawing, TrialNeededError
from daq.units import parse_unit
from service.balancing.case import around
from service.balancing.coverage import (
    beyond_run_warnings,
    covered_rpm,
    covers_operating_range,
    operating_range_warnings,
)
from service.balancing.curves import curves_of, in_words, peak_kind, peak_of
from service.balancing.levels import probes_of, weighting
from service.balancing.measurements import Measurement, has_zero, phase_warning, require_alike
from service.balancing.planes import chosen_discs, chosen_planes
from service.balancing.results import Advice, Alternative, KeyReading, ModalWeights, Peak, Prediction
from service.balancing.run_vectors import vectors_of_advice
from service.balancing.settings import AdviceOptions
from service.config.probes import SHAFT_UNIT
from service.config.rig import Conventions, RigConfig
from service.display import with_error
from service.drawing.documents import RotorModel
from service.drawing.of_rig import drawing_of, drawing_or_none
from service.errors import InputError
from service.files.references import NO_ZERO
from service.models import ResultWarning, as_warnings
from service.probes.units import leading_rows
from service.weights.discs import reloaded
from service.weights.ideal import CorrectionOut, PlaneWeight, at_any_angle
from service.weights.lists import Weights, difference, same, vectors
from service.weights.wording import joined, work_in_words

_WEIGHT_WARNINGS = ("predicted_trip", "predicted_worse", "high_residual", "limit_missed")
"""Warnings that depend on what is mounted, not on the runs alone."""
_READING_WARNINGS = (
    "assumed_amplitude",
    "assumed_phase",
    "assumed_wheel",
    "keyphasor_polarity",
    "keyphasor_second_mark",
)
"""Guesses about a run that scale or turn the weights from a drawing."""
_ACCEPTED_SHARE = 0.08


@dataclass(frozen=True, eq=False)
class Adviser:
    """Without a rig there are no holes, so any weight can be mounted.

    `measurements` are in the order taken, and the one at the index `reference` shows the rotor to be corrected.
    With a `drawing`, its tuned model takes the place of trial runs, up to `up_to_rpm` if the runs end below that.
    """

    measurements: Sequence[Measurement]
    options: AdviceOptions
    rig: RigConfig | None
    conventions: Conventions
    reference: int = 0
    drawing: Drawing | None = None
    up_to_rpm: float | None = None

    def with_drawing(self, up_to_rpm: float | None = None) -> "Adviser":
        """Go by the rig's drawing, and by the probes that it places. Raises `TrialNeededError` if it cannot."""
        if self.rig is None:
            raise TrialNeededError(
                "Balancing from one run needs the rotor's drawing. Read the run with its rig's config."
            )
        planes = self._planes
        try:
            drawing = drawing_of(self.rig, planes)
        except InputError as error:
            raise TrialNeededError(str(error)) from None
        require_alike([self._reference.run], self.options.channels, self.rig)
        self._require_true_phase()
        if not (drawn := [name for name in self._channels if name in drawing.probes]):
            raise TrialNeededError(
                f"The drawing places the probes {joined(list(drawing.probes))}, and none of them is in use."
            )
        measurements = [each.in_micrometres() for each in self.measurements]
        for name in drawn:
            if (unit := measurements[self.reference].unit(name)) != SHAFT_UNIT:
                found = f"{name} is in {unit}" if unit else f"{name} has no unit"
                raise TrialNeededError(
                    f"The drawing needs the shaft's displacement, and {found}. If it is a length, state its `unit`."
                )
        if unplaced := [each.channel for each in self.options.limits if each.channel not in drawn]:
            raise TrialNeededError(f"A limit names {unplaced[0]}, which the drawing cannot predict. Remove that limit.")
        options = self.options.model_copy(update={"channels": drawn})
        return replace(self, measurements=measurements, options=options, drawing=drawing, up_to_rpm=up_to_rpm)

    def by_trials_or_drawing(self, up_to_rpm: float | None = None) -> "Adviser":
        """The drawing stands in for trial runs that are missing. Raises `InputError` with the cure if it cannot."""
        sweeps = [each.sweep for each in self.measurements]
        # Without a drawing, a missing trial among others is refused when the runs are solved.
        if len(sweeps) > 1 and not (
            drawing_or_none(self.rig, self.options.planes) and missing_trials(sweeps, self._planes)
        ):
            return self
        try:
            adviser = self.with_drawing(up_to_rpm)
            _ = adviser.solution
        except TrialNeededError as error:
            raise InputError(f"{error} To balance without the drawing, add a trial run for each plane.") from None
        return adviser

    @cached_property
    def solution(self) -> SweepBalance:
        return self._solve()

    def recommend(self) -> Advice:
        reference, result = self._reference, self.solution
        predicted = covered = covered_rpm(result.rpm, result.predicted)
        if self.drawing:
            covered = predicted[0], min(predicted[1], float(reference.sweep.response.rpm.max()))
        if self._discs:
            weights = reloaded(reference.weights, self._discs, result.placements)
        else:
            weights = [*reference.weights, *at_any_angle(result.ideal.corrections, self.options.material)]
        take_off, put_on = difference(reference.weights, weights), difference(weights, reference.weights)
        prediction = self._prediction(result)
        return Advice(
            summary=summary(take_off, put_on, self.conventions, expectation(prediction)),
            method=result.ideal.method,
            corrections=[CorrectionOut.of(each, self.conventions) for each in result.ideal.corrections],
            residual=[CorrectionOut.of(each, self.conventions) for each in result.unlimited],
            take_off=take_off,
            put_on=put_on,
            weights=weights,
            peak_before=self._peak(result, result.before),
            prediction=prediction,
            max_measuring_rpm=result.max_measuring_rpm,
            sweep_corrected=result.sweep_corrected,
            without_planes=self._alternative(result),
            weak_planes=list(result.ideal.weak_planes),
            modal_sets=[
                ModalWeights(
                    rpm=list(each.rpm),
                    weights=[PlaneWeight.of_vector(*item, self.conventions) for item in each.weights.items()],
                )
                for each in result.modal_sets
            ],
            covered_rpm=covered,
            repeatability_cause=result.repeatability_cause,
            model=RotorModel.of(self.drawing, result.model, tuned=True) if self.drawing and result.model else None,
            vectors=vectors_of_advice(result, self.measurements, self.reference),
            warnings=[
                *as_warnings(result.warnings),
                *(each for each in reference.run.warnings if self.drawing and each.code in _READING_WARNINGS),
                *operating_range_warnings(self.rig, covered),
                *beyond_run_warnings(covered, predicted),
            ],
        )

    def predict(self, weights: Weights) -> Prediction:
        """What the rotor should do with `weights` as all that it carries."""
        now, then = vectors(weights), self._reference.sweep.weights
        added = {plane: now.get(plane, 0) - then.get(plane, 0) for plane in (*now, *then)}
        prediction = self._prediction(self._solve(added))
        prediction.warnings = [each for each in prediction.warnings if each.code != "high_residual"]
        if unknown := [plane for plane, change in added.items() if abs(change) > 1e-9 and plane not in self._planes]:
            message = (
                f"The prediction leaves out the change in plane {joined(unknown)}, which this job does not "
                "correct. Watch the next run, or undo that change."
            )
            prediction.warnings.append(ResultWarning(code="plane_not_predicted", message=message))
        return prediction

    def _require_true_phase(self) -> None:
        """A weight that was changed between runs shows how far the inputs turn the phase."""
        reference = self._reference
        if unmarked := [each.run for each in self.measurements if not has_zero(each.run)]:
            raise InputError(f"Run {unmarked[0].id} {NO_ZERO}")
        if (uncertain := phase_warning(reference.run)) and all(
            same(each.weights, reference.weights)
            for each in self.measurements
            if each.sweep.epoch == reference.sweep.epoch
        ):
            raise TrialNeededError(f"One run gives weights only if its phases are true. {uncertain}")

    @cached_property
    def _planes(self) -> list[str]:
        if self.rig is not None:
            return [plane.name for plane in chosen_planes(self.rig, self.options)]
        named = self.options.planes or sorted({each.plane for run in self.measurements for each in run.weights})
        if not named:
            raise InputError("None of these runs has a weight. Give each trial run's `weights`.")
        return named

    @cached_property
    def _discs(self) -> list[Disc]:
        return chosen_discs(self.rig, self.options, self._reference.weights) if self.rig else []

    @property
    def _reference(self) -> Measurement:
        return self.measurements[self.reference]

    @property
    def _accept(self) -> float | None:
        """The acceptance level, zero-to-peak, for choosing weights.

        It is meant for the operating range: a small vibration at other speeds can hide a large one there. In that
        case, and where the rig states no level, a share of the present peak serves.
        """
        leading = [self._channels[row] for row in leading_rows(self.units)]
        rig, measured = self.rig, self._reference.sweep.response.select(leading)
        if rig is None or not np.isfinite(measured.z).any():
            return None
        share_of_peak = _ACCEPTED_SHARE * float(np.nanmax(np.abs(measured.z)))
        levels_pp = list(filter(None, map(rig.accept_level_pp, probes_of(rig, self._reference, leading))))
        if not levels_pp:
            return share_of_peak
        level = zero_to_peak(min(levels_pp))
        return (
            level if covers_operating_range(rig, covered_rpm(measured.rpm, measured.z)) else min(level, share_of_peak)
        )

    @property
    def _channels(self) -> Sequence[str]:
        return self.options.channels or self._reference.sweep.response.channels

    @property
    def units(self) -> list[str]:
        return list(map(self._reference.unit, self._channels))

    def _solve(self, instead: Mapping[str, complex] | None = None) -> SweepBalance:
        rig, options = self.rig, self.options
        require_alike([each.run for each in (self._reference, *self.measurements)], options.channels, rig)
        protected = probes_of(rig, self._reference, self._channels)
        return balance_mixed_runs(
            [each.sweep for each in self.measurements],
            weighting(rig, self._reference, self._channels),
            planes=self._discs or self._planes,
            reference=self.reference,
            channels=options.channels,
            speeds_rpm=options.speeds_rpm,
            operating_rpm=(rig and rig.speed.operating_rpm) or (),
            method=options.method,
            max_mass=None if self._discs else options.max_mass_g,
            limits=[ReadingLimit(each.channel, each.rpm, zero_to_peak(each.amplitude_pp)) for each in options.limits],
            trip_levels={each.name: zero_to_peak(rig.trip_level(each).pp) for each in protected} if rig else {},
            repeatability=options.repeatability,
            mass_tolerance=options.mass_tolerance,
            shown_angle=self.conventions.shown_angle_deg,
            instead=instead,
            accept=self._accept,
            casing={each.name: parse_unit(each.unit).derivative for each in protected},
            drawing=self.drawing,
            up_to_rpm=self.up_to_rpm,
        )

    def _peak(self, result: SweepBalance, z: NDArray[np.complex128]) -> Peak:
        return peak_of(result.channels, self.units, result.rpm, z, self._reference.compensated(result.compensated))

    def _alternative(self, result: SweepBalance) -> Alternative | None:
        if (fewer := result.ideal.without_planes) is None:
            return None
        kept = {each.plane for each in fewer.corrections}
        return Alternative(
            planes=[plane for plane in self._planes if plane not in kept],
            corrections=[CorrectionOut.of(each, self.conventions) for each in fewer.corrections],
            peak_pp=amplitude_pp(np.abs(fewer.predicted).max()),
        )

    def _prediction(self, result: SweepBalance) -> Prediction:
        peak = self._peak(result, result.predicted)
        return Prediction(
            peak=peak,
            peak_pp_ci95=around(peak.amplitude_pp, amplitude_pp(result.peak_after_error)),
            readings=key_readings(result, result.predicted, self.units),
            curves=curves_of(result.channels, self.units, result.rpm, result.predicted, result.predicted_error),
            warnings=as_warnings(each for each in result.warnings if each.code in _WEIGHT_WARNINGS),
        )


def key_readings(result: SweepBalance, after: NDArray[np.complex128], units: Sequence[str]) -> list[KeyReading]:
    """`after` at the criticals and the operating speeds, or at the speeds that were chosen."""
    columns = [int(np.argmin(np.abs(result.rpm - rpm))) for rpm in result.key_rpm]
    return [
        KeyReading(
            channel=name,
            unit=units[row],
            rpm=result.rpm[column],
            before_pp=amplitude_pp(result.before[row, column]),
            amplitude_pp=amplitude_pp(z),
            amplitude_pp_ci95=around(amplitude_pp(z), amplitude_pp(result.predicted_error[row, column])),
            phase_lag_deg=lag_deg(z),
        )
        for column in columns
        for row, name in enumerate(result.channels)
        if np.isfinite(z := after[row, column])
    ]


def summary(take_off: Weights, put_on: Weights, conventions: Conventions, expected: str) -> str:
    return f"{work_in_words(take_off, put_on, conventions) or 'None of the available weights would help.'} {expected}"


def expectation(prediction: Prediction) -> str:
    peak, (low, high) = prediction.peak, prediction.peak_pp_ci95
    size, unit = in_words(peak.amplitude_pp, 2), f"{peak.unit} pp".strip()
    kind = peak_kind(peak)
    if low > 0:
        size = with_error(peak.amplitude_pp, high - peak.amplitude_pp)
        return f"Expect the {kind} to peak at {size} {unit}, on {peak.channel} near {peak.rpm:.0f} rpm."
    return f"Expect the {kind} to peak at about {size} {unit}, and at most {in_words(high, 2)} {unit}."
