"""What the operator should do next, in words and as data."""

from analysis import AnalysisError
from service.errors import InputError
from service.jobs.open_job import TRIAL_WEIGHTS_LEFT
from service.slow_speed.documents import SlowSpeedStep
from service.slow_speed.evaluating import accepted_um_pp, worst_um_pp
from service.slow_speed.plans import expected_s
from service.slow_speed.state import Entry, Role, SlowSpeedState, run_title
from service.weights.lists import Weights, difference, same

_RUN_TEXTS: dict[Role, str] = {
    "modes": "Measure the modes. The actuators shake the rotor, and the motor stays off.",
    "baseline": "Close the guard and take the baseline run. The motor turns slowly while the actuators pump.",
    "trial": "Close the guard and take the trial run, at the same slow speed.",
    "check": "Close the guard and take the check run, at the same slow speed. You may also close the job without it.",
}
_NOT_VERIFIED = "No run of this job passed a critical speed, so watch the first run-up."


def next_step(state: SlowSpeedState, mounted: Weights) -> SlowSpeedStep:
    """Of an open job with no run under way. `mounted` is what the rotor carries now."""
    step = _step(state, mounted)
    if state.runs and (last := state.runs[-1]).problem:
        step.begin_with(f"The last {last.title} was not used. {last.problem}")
    return step


def _step(state: SlowSpeedState, mounted: Weights) -> SlowSpeedStep:
    latest = state.last_sweep_run
    if latest is None:
        return _run_step(state, "baseline" if state.modes else "modes", mounted)
    if state.confirmed:
        return _run_step(state, "trial" if latest.role == "baseline" else "check", mounted)
    if latest.advice is None:
        return SlowSpeedStep(action="done", message=f"{_verdict(state, latest)} {_NOT_VERIFIED}")
    purpose = "trial" if latest.role == "baseline" else "correction"
    step = SlowSpeedStep.mount(mounted, latest.advice, state.rig.conventions, "Then confirm.", purpose=purpose)
    opening = f"{_verdict(state, latest)} Mount a trim" if latest.role == "check" else f"Mount the {purpose} weights"
    step.begin_with(f"{'Read the warnings first. ' if latest.warnings else ''}{opening}, with the rotor at rest.")
    if purpose == "trial" and not difference(latest.advice, latest.weights):
        step.message = "The planes have no room for a trial weight. Mount one of your choice, and report all weights."
        step.remark = step.message
    return step


def _run_step(state: SlowSpeedState, role: Role, mounted: Weights) -> SlowSpeedStep:
    try:
        return SlowSpeedStep(
            action="run",
            purpose=role,
            message=_RUN_TEXTS[role],
            expected_s=expected_s(state, role),
            weights=list(mounted),
        )
    except (AnalysisError, InputError) as refusal:
        return SlowSpeedStep(action="resolve", purpose=role, message=f"The {run_title(role)} cannot start. {refusal}")


def _verdict(state: SlowSpeedState, check: Entry) -> str:
    left_um_pp = worst_um_pp(check.solved)
    limit_um_pp = accepted_um_pp(state.rig)
    judged = "within" if left_um_pp <= limit_um_pp else "above"
    criticals = ", ".join(f"{mode.rpm:.0f}" for mode in state.modes)
    return (
        f"The check predicts {left_um_pp:.0f} µm pp at the worst critical speed, {judged} the accepted "
        f"{limit_um_pp:g} µm pp. It covers only the critical speeds at {criticals} rpm."
    )


def closing_remark(state: SlowSpeedState, mounted: Weights) -> str:
    latest = state.last_sweep_run
    if state.after and (peaks_um_pp := [each for each in state.after.peaks_um_pp if each is not None]):
        crossed = f"{len(peaks_um_pp)} of the {len(state.modes)} critical speeds"
        return f"A later run crossed {crossed}, with a compensated 1X of at most {max(peaks_um_pp):.0f} µm pp."
    if latest is not None and latest.role == "check" and same(mounted, latest.weights):
        return f"{_verdict(state, latest)} {_NOT_VERIFIED}"
    if latest is not None and latest.role != "baseline" and state.confirmed:
        return f"Its last weights were not checked. {_NOT_VERIFIED}"
    if (baseline := state.latest("baseline")) and not state.latest("check") and difference(mounted, baseline.weights):
        return TRIAL_WEIGHTS_LEFT
    return ""
