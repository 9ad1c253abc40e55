"""`rotorscope run`"""

import argparse
import time

from service.cli.arguments.rig_commands import PROFILE_OPTIONS
from service.cli.output import Outcome, progress
from service.cli.rig_session import rig_session, terminal_user, with_alarm
from service.display import digits
from service.errors import InputError
from service.points import points_csv
from service.probes.units import leading_unit
from service.progress import stage
from service.rig.profiles import CoastDown, Follow, Hold, Profile, Ramp, Stepped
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
_POLL_S = 0.2


@stage("Waiting for the rig")
def run(args: argparse.Namespace) -> Outcome:
    profile = _profile(args)
    if args.csv is not None and not args.csv.parent.is_dir():
        raise InputError(f"{args.csv}: there is no folder {args.csv.parent}. Make it, or give another path.")
    with rig_session(args) as lab:
        run_id = start_run(lab, profile, name=args.name, actor=terminal_user()).id
        try:
            progress(f"Run {run_id} has started. Ctrl-C stops the drive and keeps the data.")
            while lab.engine.snapshot.run_id == run_id:
                time.sleep(_POLL_S)  # On Windows, Ctrl-C would not end a wait for an event.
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
