"""A run in progress, as the stage of the command that waits for it."""

from contextlib import AbstractContextManager

from service.display import digits
from service.lab import Lab
from service.probes.units import leading_unit
from service.progress import Stage, following
from service.rig.state import RigState, rig_state


def following_runs(lab: Lab) -> AbstractContextManager[None]:
    def of_run() -> Stage | None:
        snapshot = lab.engine.snapshot
        return None if snapshot.run_id is None else _stage(rig_state(lab, snapshot))

    return following(of_run)


def _stage(state: RigState) -> Stage:
    """Alarms come first, where a narrow terminal does not cut them off."""
    alarms = ["STOP THE MOTOR BY HAND"] if state.stop_by_hand is not None else []
    if state.trip is not None:
        alarms.append(f"TRIPPED ({state.trip.cause})")
    elif any(probe.alarm != "ok" for probe in state.probes):
        alarms.append("ALERT")
    if state.critical_ahead is not None and state.critical_ahead.trip_foreseen:
        alarms.append("TRIP FORESEEN")
    readings = [f"{state.rpm or 0:.0f} rpm"]
    if state.probes:
        unit = leading_unit([probe.unit for probe in state.probes])
        worst = max(state.probes, key=lambda probe: (probe.alarm != "ok", probe.unit == unit, probe.direct_pp or 0))
        readings.append(f"{worst.name} {digits(worst.direct_pp)} {worst.unit} pp")
    text = ", ".join(filter(None, [*alarms, f"Run {state.run_id}", state.phase]))
    return Stage(text, state.progress, ", ".join(readings))
