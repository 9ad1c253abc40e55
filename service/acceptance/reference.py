"""The rig's reference run."""

import math

import numpy as np

from analysis.acceptance import Reference, Tolerances, fit_reference, smallest_change_pp
from analysis.tracking import Track
from service.acceptance.documents import NewReference, ReferenceDocument, Region, Sensitivity
from service.config.rig import RigConfig
from service.errors import ConflictError, InputError
from service.lab import SELF, Lab
from service.models import ResultWarning, finite_or_none
from service.progress import stage
from service.rig.region import UNFORCED_KINDS
from service.rig.region_status import measuring_setup, setup_change
from service.runs.data import RunData
from service.store.records import ReferenceRun, RegionSettings, Run
from service.threads import one_blas_thread

_SPEEDS = 160
_NARROW = 0.7
"""A reference whose lowest speed is above this share of its highest says little of the critical speeds."""


@stage("Fitting the reference run")
def choose_reference(lab: Lab, request: NewReference, actor: str = SELF) -> None:
    """It applies at once, also to a rotor that is turning."""
    data = RunData.of(lab, request.run_id)
    run, settings = data.run, RegionSettings.copied_from(request)
    if run.status == "running":
        raise ConflictError(f"Run {run.id} is still running. Choose it once it has ended.")
    if (problem := why_incomparable(data)) is not None:
        raise InputError(f"{problem} Choose a run that this rig has taken.")
    if run.config is not None and (changed := setup_change(measuring_setup(run.config), lab.rig)) is not None:
        raise InputError(f"Run {run.id} was taken with another config, which differs in {changed}. Take a new run.")
    model = lab.workers.run(_fit, data.revolutions, settings, lab.rig)
    reference = ReferenceRun(
        run_id=run.id,
        chosen_by=actor,
        settings=settings,
        weights=run.weights,
        setup=measuring_setup(lab.rig),
        warnings=_warnings(run, model),
        model=model.as_plain(),
    )
    _set(lab, reference, f"Run {run.id} was chosen as the reference of the acceptance region.", run.id, actor)


def clear_reference(lab: Lab, actor: str = SELF) -> None:
    if (reference := lab.region.reference) is not None:
        _set(lab, None, "The acceptance region was switched off.", reference.run_id, actor)


def why_incomparable(data: RunData) -> str | None:
    """Why a run can neither be a reference nor be compared with one."""
    run = data.run
    if run.rig != data.lab.rig.name:
        return f"Run {run.id} is of the rig {run.rig!r}, and not of this one."
    if run.kind not in UNFORCED_KINDS:
        return f"In run {run.id}, the actuators of a slow-speed job moved the vectors."
    if run.config is None:
        return f"Run {run.id} was imported without this rig's config, so its probes and units are not known."
    if not (run.has_phase and run.config.keyphasor.has_zero):
        return f"Run {run.id} has no once-per-turn mark, so its phases cannot be compared."
    if any(each.code == "slow_roll_subtracted" for each in run.warnings):
        return f"Run {run.id} is stored with its slow roll subtracted."
    if not len(data.revolutions):
        return f"Run {run.id} has no revolutions."
    if absent := [probe.name for probe in run.config.probes if probe.name not in data.revolutions.channels]:
        return f"Run {run.id} has no readings of probe {absent[0]}."
    return None


def region_of(lab: Lab) -> Region:
    reference = lab.region.reference
    return Region(reference=reference and _document(reference, lab.rig), status=lab.region.status)


def _set(lab: Lab, reference: ReferenceRun | None, message: str, run_id: int, actor: str) -> None:
    with lab.weights.lock:
        lab.store.rigs.set_reference(lab.rig.name, reference)
        lab.engine.call(lambda acquisition: acquisition.region.use(reference))
    lab.journal.log("reference", message, actor=actor, run_id=run_id)


def _fit(revolutions: Track, settings: RegionSettings, rig: RigConfig) -> Reference:
    percents = settings.frequency_percent, settings.damping_percent, settings.vibration_percent
    with one_blas_thread():
        return fit_reference(
            revolutions.select([probe.name for probe in rig.probes]),
            Tolerances(*(each / 100 for each in percents)),
            least_change_pp=[settings.least_change_percent / 100 * rig.alert_level(probe).pp for probe in rig.probes],
            largest_bow_pp=[0 if probe.is_casing else settings.bow_um_pp for probe in rig.probes],
        )


def _ranges_rpm(model: Reference) -> tuple[tuple[float, float], ...]:
    return max(model.ranges_rpm, key=lambda ranges: (sum(high - low for low, high in ranges), len(ranges)))


def _warnings(run: Run, model: Reference) -> list[ResultWarning]:
    found, ranges = [], _ranges_rpm(model)
    if run.alarms or run.status == "tripped":
        message = f"Run {run.id} had an alert or a trip. Make sure that it shows the rotor in good condition."
        found.append(ResultWarning(code="reference_alarmed", message=message))
    if ranges[0][0] > _NARROW * ranges[-1][1]:
        message = (
            f"Run {run.id} covers too few speeds to show how near a critical speed is. Near one, ordinary drift can "
            "raise an alert. Choose a ramp from slow roll if you can."
        )
        found.append(ResultWarning(code="reference_narrow", message=message))
    if (rate_rpm_s := model.slow_enough_rpm_s) is not None:
        places = ", ".join(f"{each.order:g}X at {rpm:.0f} rpm" for each in model.models for rpm in each.unresolved_rpm)
        message = (
            f"Run {run.id} passed a resonance too fast to show its shape: {places}. That vector is not judged near "
            f"that speed. Choose a ramp of at most {math.ceil(0.9 * rate_rpm_s)} rpm/s as the reference."
        )
        found.append(ResultWarning(code="reference_fast", message=message))
    if blind := [name for name, own in zip(model.channels, model.ranges_rpm, strict=True) if not own]:
        message = (
            f"Nearly all the revolutions of {', '.join(blind)} have flags. Correct that, and take a new reference."
        )
        found.append(ResultWarning(code="reference_incomplete", message=message))
    if 2 not in model.orders:
        message = "The run has no 2X, which shows a crack best. Add 2 to the tracked orders, and take a new reference."
        found.append(ResultWarning(code="reference_incomplete", message=message))
    return found


def _document(reference: ReferenceRun, rig: RigConfig) -> ReferenceDocument:
    model = Reference.from_plain(reference.model)
    ranges, units = _ranges_rpm(model), {probe.name: probe.unit for probe in rig.probes}
    rpm = np.unique(np.linspace(ranges[0][0], ranges[-1][1], _SPEEDS).round())
    sensitivity = [
        Sensitivity(probe=name, order=order, unit=units[name], smallest_change_pp=list(map(finite_or_none, sizes)))
        for name, row in zip(model.channels, smallest_change_pp(model, rpm), strict=True)
        for order, sizes in zip(model.orders, row, strict=True)
        # With another config, the stored sizes may be in another unit.
        if setup_change(reference.setup, rig) is None
    ]
    return ReferenceDocument.copied_from(reference, ranges_rpm=list(ranges), rpm=rpm.tolist(), sensitivity=sensitivity)
