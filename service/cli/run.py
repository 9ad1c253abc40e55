"""`rotorscope run`"""

import argparse
import sys
import time

from service.cli.arguments.rig_commands import PROFILE_OPTIONS
from service.cli.output import Outcome, progress
from service.cli.rig_session import rig_session, terminal_user, with_alarm
from service.display import digits
from service.errors import InputError
from service.lab import Lab
from service.points import points_csv
from service.probes.units import leading_unit
from service.rig.profiles import CoastDown, Follow, Hold, Profile, Ramp, Stepped
from service.rig.state import RigState, rig_state
from service.runs.control import start_run, stop_run, wait_for_run
from service.runs.data import RunData
from service.store.records import Run
from service.validation import validate

_PROFILES: dict[str, type[Profile]] = {
    "ramp": Ramp,
    "steps": Stepped,
    "coast_down": CoastDown,
    "hold": Hold,
    "follow": Follow,
}
_REFRESH_S = 0.2
_LOGGED_EVERY_S = 2.0


def run(args: argparse.Namespace) -> Outcome:
    profile = _profile(args)
    if args.csv is not None and not args.csv.parent.is_dir():
        raise InputError(f"{args.csv}: there is no folder {args.csv.parent}. Make it, or give another path.")
    with rig_session(args) as lab:
        run_id = start_run(lab, profile, name=args.name, actor=terminal_user()).id
        try:
            progress(f"Run {run_id} has started. Ctrl-C stops the drive and keeps the data.")
            _show_progress(lab, run_id)
        except KeyboardInterrupt:
            stop_run(lab, run_id, actor=terminal_user())
        taken = wait_for_run(lab, run_id)
        if args.csv is not None:
            args.csv.write_text(points_csv(RunData(lab, taken).points, taken.units), encoding="utf-8")
    return with_alarm(Outcome(taken, _describe(taken), status=0 if taken.status == "completed" else 1), lab)


def _profile(args: argparse.Namespace) -> Profile:
    model = _PROFILES[args.kind]
    flags = {field: option[0] for field, option in PROFILE_OPTIONS.items()} | {"and_back": "--and-back"}
    given = {field: value for field in flags if (value := getattr(args, field)) is not None}
    if stray := [flags[field] for field in given if field not in model.model_fields]:
        raise InputError(f"{stray[0]} has no meaning for a {args.kind} run. Leave it out.")
    required = [field for field, about in model.model_fields.items() if about.is_required() and field in flags]
    if missing := [flags[field] for field in required if field not in given]:
        raise InputError(f"A {args.kind} run needs {' and '.join(missing)}.")
    return validate(model, {"kind": args.kind, **given}, source=args.kind)


def _show_progress(lab: Lab, run_id: int) -> None:
    """A terminal gets one line that updates; a log gets a line now and then."""
    in_place = sys.stderr.isatty()
    shown_s, shown_phase = 0.0, None
    try:
        while (state := rig_state(lab, lab.engine.snapshot)).run_id == run_id:
            if in_place:
                print(f"\r{_status_line(state):<79.79}", end="", file=sys.stderr, flush=True)
            elif state.phase != shown_phase or time.monotonic() >= shown_s + _LOGGED_EVERY_S:
                progress(_status_line(state))
                shown_s, shown_phase = time.monotonic(), state.phase
            time.sleep(_REFRESH_S)
    finally:
        if in_place:
            progress("")


def _status_line(state: RigState) -> str:
    parts = [f"{state.rpm or 0:5.0f} rpm"]
    if state.progress is not None:
        parts.insert(0, f"{100 * state.progress:3.0f} %")
    if state.probes:
        unit = leading_unit([probe.unit for probe in state.probes])
        worst = max(state.probes, key=lambda probe: (probe.alarm != "ok", probe.unit == unit, probe.direct_pp or 0))
        parts.append(f"{worst.name} {digits(worst.direct_pp):>5} {worst.unit} pp")
    if state.trip is not None:
        parts.append(f"TRIPPED ({state.trip.cause})")
    elif any(probe.alarm != "ok" for probe in state.probes):
        parts.append("ALERT")
    if state.critical_ahead is not None and state.critical_ahead.trip_foreseen:
        parts.append("TRIP FORESEEN")
    if state.stop_by_hand is not None:
        parts.insert(0, "STOP THE MOTOR BY HAND")
    return "  ".join([*parts, state.phase or ""])


def _describe(taken: Run) -> str:
    lines = [f"Run {taken.id} {taken.status}" + (f": {taken.reason}" if taken.reason else ".")]
    if taken.point_count:
        lines.append(
            f"{taken.point_count} points from {taken.min_rpm:.0f} to {taken.max_rpm:.0f} rpm. "
            f"The largest 1X is {digits(taken.peak_pp, 4)} {leading_unit(taken.units)} pp, uncompensated."
        )
    lines += [f"{'Trip' if each.kind == 'trip' else 'Alert'}: {each.message}" for each in taken.alarms]
    if taken.status == "tripped":
        lines.append("Once the cause is cured, give the next run --acknowledge.")
    return "\n".join(lines)
