"""Stored runs as balancing reads them."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from analysis import AnalysisError, Response
from analysis.balancing import BalanceRun
from analysis.balancing.mixed_units import scaled_run
from daq.units import micrometres_per
from service.balancing.vectors import TakenRun
from service.config.probes import SHAFT_UNIT
from service.config.rig import RigConfig
from service.errors import ConflictError, InputError
from service.files.references import NO_PHASE_REFERENCE, NO_WEIGHTS, NO_ZERO
from service.runs.data import RunData
from service.runs.fits import fitted_response
from service.store.records import Run
from service.weights.lists import Weights, vectors

if TYPE_CHECKING:
    from service.lab import Lab


@dataclass(frozen=True, eq=False)
class Measurement:
    """Can be sent to a worker process. The weights in `sweep` are grams at the planes' present radius."""

    run: Run
    weights: Weights
    sweep: BalanceRun
    approach: Response | None
    """Of a run at one speed: the way up to it, which shows the criticals that a trial weight must pass."""
    verifies: bool = False
    """Whether it was taken to check a correction."""

    @property
    def taken(self) -> TakenRun:
        return TakenRun(self.weights, self.run.uid, self.verifies, self.sweep.epoch)

    def compensated(self, subtracted: Collection[str]) -> list[str]:
        """The channels without runout: those `subtracted` now, or all if the run was imported so."""
        return [each.name for each in self.run.channels if self.run.compensated or each.name in subtracted]

    def unit(self, channel: str) -> str:
        return next(each.unit for each in self.run.channels if each.name == channel)

    def in_micrometres(self) -> "Measurement":
        """Channels in another unit of length are converted. The others stay as they are."""
        factors = {each.name: factor for each in self.run.channels if (factor := micrometres_per(each.unit))}
        channels = [
            each.model_copy(update={"unit": SHAFT_UNIT} if each.name in factors else {}) for each in self.run.channels
        ]
        return replace(
            self, run=self.run.model_copy(update={"channels": channels}), sweep=scaled_run(self.sweep, factors)
        )


def load(lab: "Lab", run: Run, weights: Weights, rig: RigConfig | None, epoch: int = 0) -> Measurement:
    if run.status == "running":
        raise ConflictError(f"Run {run.id} is still running. Wait for it to end.")
    data, slow_roll = RunData(lab, run), None
    if any(warning.code == NO_PHASE_REFERENCE for warning in run.warnings):
        raise InputError(f"Run {run.id} {NO_WEIGHTS}")
    if not has_zero(run):
        raise InputError(f"Run {run.id} {NO_ZERO}")
    if not run.has_phase:
        raise InputError(f"Run {run.id} has no phase. Type its amplitudes into a case for the four-run method.")
    with suppress(AnalysisError):  # The analysis then finds a stand-in, or warns.
        slow_roll = data.slow_roll()
    then, now = ({plane.name: plane.radius_mm for plane in each.planes} if each else {} for each in (run.config, rig))
    scaled = {
        plane: vector * (then[plane] / now[plane] if plane in then and plane in now else 1)
        for plane, vector in vectors(weights).items()
    }
    response, approach = data.response(), fitted_response(data) if run.kind == "hold" else None
    return Measurement(run, weights, BalanceRun(response, scaled, slow_roll, epoch, _run_down(data)), approach)


def has_zero(run: Run) -> bool:
    """Whether its phase counts from a known mark. A file need not have been read with the rig's keyphasor."""
    if run.kind != "import" and run.config:
        return run.config.keyphasor.has_zero
    return all(each.code != "phase_reference" for each in run.warnings)


def phase_warning(run: Run) -> str | None:
    """Why its inputs may turn every phase. That drops out of trial runs, but not out of a drawing's model."""
    return next((each.message for each in run.warnings if each.code == "phase_uncorrected"), None)


def _run_down(data: RunData) -> Response | None:
    """The turns after a finished run-up. They cross the same speeds again, so they repeat it for free."""
    points, turns = data.points, data.revolutions
    if data.run.kind != "ramp" or data.run.status != "completed" or points.direction[-1] <= 0:
        return None
    after = turns.take(turns.start_s >= points.end_s[-1])
    return after.response() if len(after) else None


def require_alike(runs: Sequence[Run], channels: Sequence[str] | None, rig: RigConfig | None) -> None:
    """A moved probe or keyphasor, or a reversed rotor, turns every vector and would turn the advice with it."""
    units = {each.name: each.unit for each in runs[0].channels}
    for run in runs:
        own = {each.name: each.unit for each in run.channels}
        for name in channels or units:
            if name not in own:
                raise InputError(f"Run {run.id} has no channel {name!r}. Choose channels from: {', '.join(own)}.")
            if own[name] != units[name]:
                raise InputError(
                    f"{name} is in {own[name]!r} in run {run.id} and in {units[name]!r} in run {runs[0].id}. "
                    "Import them again with one unit."
                )
            if rig and run.config and _geometry(run.config, name) != _geometry(rig, name):
                raise InputError(
                    f"Run {run.id} was taken with another sense of rotation, or with the keyphasor or {name} at "
                    "another angle, or with another kind of mark, so it cannot be compared. Leave it out and take it "
                    "again."
                )


def _geometry(rig: RigConfig, channel: str) -> tuple[object, ...]:
    angles_deg = [probe.angle_deg % 360 for probe in rig.probes if probe.name == channel]
    # A wheel's gap and an encoder's index are other marks than a keyphasor's.
    mark = bool(rig.keyphasor.missing_teeth), bool(rig.keyphasor.index)
    return rig.rotation, rig.keyphasor.angle_deg % 360, mark, *angles_deg
