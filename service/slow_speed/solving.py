"""From a job's stored runs to modal unbalances. Unbalances are in kg·m, at angles from the keyphasor mark."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from analysis import AnalysisError, Notice
from analysis.conventions import amplitude_pp, from_polar
from analysis.slow_speed import Mode, PhaseSweep, fit_sweep, modal_unbalance, plain_unbalances
from service.config.rig import Plane, RigConfig
from service.errors import ConflictError, InputError
from service.models import as_warnings
from service.slow_speed.planning import actuators_of
from service.slow_speed.session import M_PER_UM
from service.slow_speed.state import Entry, PhaseSweeps, Setup, SlowSpeedState, SolvedMode
from service.weights.lists import Weights, added_vectors

KG_M_PER_G_MM = 1e-6
_WORST_MISMATCH = 0.25

Unbalances = NDArray[np.complex128]


@dataclass(frozen=True)
class Reading:
    """One run at the slow speed, with what was on the rotor."""

    swept: PhaseSweeps
    weights: Weights

    @classmethod
    def of(cls, run: Entry | None) -> "Reading":
        if run is None or run.swept is None:
            raise ConflictError("That needs the runs that come before it. Follow the job's next step.")
        return cls(run.swept, run.weights)


def station_planes(rig: RigConfig) -> list[Plane]:
    by_name = {plane.name: plane for plane in rig.planes}
    return [by_name[station.plane] for station in actuators_of(rig).stations]


def at_planes(rig: RigConfig, modes: Sequence[Mode]) -> list[Mode]:
    """The modes as weights load them. A probe on the far side of the shaft sees its station's shape negated."""
    offsets_deg = np.array([rig.probe_offsets_deg()[station.probe] for station in actuators_of(rig).stations])
    sides = np.sign(np.cos(np.radians(offsets_deg - offsets_deg[0])))
    return [replace(mode, shape=tuple((sides * mode.shape).tolist())) for mode in modes]


@dataclass(frozen=True)
class Solver:
    rig: RigConfig
    modes: Sequence[Mode]
    setup: Setup
    baseline: Reading

    @classmethod
    def of(cls, state: SlowSpeedState) -> "Solver":
        baseline = Reading.of(state.latest("baseline"))
        assert baseline.swept.setup is not None
        return cls(state.rig, state.modes, baseline.swept.setup, baseline)

    def added(self, before: Weights, after: Weights) -> Unbalances:
        """What a change of weights adds to each mode."""
        added_g = added_vectors(before, after)
        at_stations = [added_g.pop(plane.name, 0) for plane in station_planes(self.rig)] * self.kg_m_per_g
        if others := [name for name, change in added_g.items() if abs(change) > 1e-9]:
            raise InputError(
                f"The weights in plane {others[0]} have changed, and the modes' shapes are not known there. "
                "Put them back, and use only the planes of actuators.stations."
            )
        return np.asarray(self.shapes @ at_stations, dtype=complex)

    @property
    def shapes(self) -> NDArray[np.float64]:
        """A row for each mode, and a column for each station's plane."""
        return np.array([mode.shape for mode in at_planes(self.rig, self.modes)])

    @property
    def kg_m_per_g(self) -> NDArray[np.float64]:
        """For each station's plane."""
        return np.array([KG_M_PER_G_MM * plane.radius_mm for plane in station_planes(self.rig)])

    @property
    def pumped_m_per_kg_m(self) -> NDArray[np.float64]:
        """Each mode's largest motion under its pumps, carrier and 1X together."""
        pairs = zip(self.modes, self.setup.tunings, strict=True)
        return np.array([abs(mode.unbalance_gain(tuning.rpm)) * (1 + tuning.gain) for mode, tuning in pairs])

    def left(self, solved: Sequence[SolvedMode], before: Weights, after: Weights) -> list[SolvedMode]:
        """What becomes of these unbalances with a change of weights."""
        return [each.plus(added) for each, added in zip(solved, self.added(before, after).tolist(), strict=True)]

    def plain(self, swept: PhaseSweeps) -> Unbalances:
        """From the unpumped 1X and the modal masses. It does not depend on the pumps or the trial weight."""
        vectors_m = np.array(swept.plain_m)[:, 1] - self.setup.runout_1x_m
        offset_deg = self.rig.probe_offsets_deg()[actuators_of(self.rig).stations[0].probe]
        return np.asarray(plain_unbalances(self.modes, vectors_m, rpm=swept.rpm) / from_polar(1, offset_deg))

    def solve(self, wanted: Reading, others: Sequence[Reading]) -> list[SolvedMode]:
        """Each mode's unbalance in the `wanted` run, calibrated by the other run that differs most in that mode."""
        changes = np.array([self.added(wanted.weights, other.weights) for other in others])
        return [
            self._solve_mode(index, wanted.swept, others[row].swept, complex(changes[row, index]))
            for index, row in enumerate(np.abs(changes).argmax(axis=0).tolist())
        ]

    def _fitted(self, swept: PhaseSweeps, index: int) -> PhaseSweep:
        """The sweep as it would be at exactly the tuned speed."""
        mode, points = self.modes[index], swept.sweeps[index]
        tuned = abs(mode.unbalance_gain(self.setup.tunings[index].rpm))
        vectors_m = [point.carrier_m * tuned / abs(mode.unbalance_gain(point.rpm)) for point in points]
        return fit_sweep([point.phase_deg for point in points], vectors_m)

    def _solve_mode(self, index: int, wanted: PhaseSweeps, other: PhaseSweeps, change: complex) -> SolvedMode:
        try:
            solved = modal_unbalance(self._fitted(wanted, index), self._fitted(other, index), change)
        except AnalysisError as error:
            raise AnalysisError(f"Mode {index + 1}: {error}") from None
        mode, warnings = self.modes[index], list(solved.warnings)
        seen = complex((self.plain(other) - self.plain(wanted))[index]) / change
        if abs(seen - 1) > _WORST_MISMATCH:
            message = (
                f"The weights moved the plain 1X {abs(seen):.2f} times as far as the modal mass predicts, and "
                f"{abs(np.degrees(np.angle(seen))):.0f}° off. Check their masses, holes and radius, that the rig "
                "is warm, the probes' angles, the sense of rotation, and the actuators' gain or the typed modal mass."
            )
            warnings.append(Notice("trial_mismatch", message))
        runout_sigma = self.setup.runout_sigma_m[index] / abs(mode.unbalance_gain(wanted.rpm))
        return SolvedMode(
            kg_m=solved.value,
            sigma_kg_m=math.hypot(solved.sigma, runout_sigma),
            resonance_um_pp_per_kg_m=amplitude_pp(seen * mode.unbalance_gain(mode.rpm)) / M_PER_UM,
            warnings=as_warnings(Notice(each.code, f"Mode {index + 1}: {each.message}") for each in warnings),
        )
