"""Evaluating a run that has ended: what it shows, and what to mount next."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from analysis import AnalysisError, Notice
from analysis.slow_speed import Mode, identify_modes
from service.config.rig import RigConfig
from service.errors import InputError
from service.lab import Lab
from service.models import as_warnings
from service.progress import stage
from service.slow_speed.planning import actuators_of
from service.slow_speed.solving import Reading, Solver
from service.slow_speed.state import MEASUREMENT_KIND, ChirpTest, Entry, PhaseSweeps, SlowSpeedState, SolvedMode
from service.slow_speed.weights import correcting_weights, trial_weights
from service.store.records import Run

_SURE_SIGMAS = 2.0
_WORTHWHILE_SHARE = 0.7
_HEAVIER_TRIAL = 2.0


def measurement_of(lab: Lab, run: Run) -> dict[str, Any] | None:
    """What the run's procedure has stored so far."""
    found = lab.store.analyses.find(run_id=run.id, kind=MEASUREMENT_KIND)
    return None if found is None else found.result


def accepted_um_pp(rig: RigConfig) -> float:
    probes = [probe for probe in rig.probes if any(probe.name == each.probe for each in actuators_of(rig).stations)]
    return rig.balancing.accept_um_pp or min(map(rig.alert_level_um_pp, probes))


def worst_um_pp(solved: Sequence[SolvedMode]) -> float:
    return max(each.resonance_um_pp for each in solved)


@stage("Evaluating the run")
def evaluate_run(lab: Lab, state: SlowSpeedState, entry: Entry, run: Run) -> None:
    """Use the run, or note why not. Either way the job can go on."""
    entry.weights = run.weights
    measured = measurement_of(lab, run) if run.status == "completed" else None
    if measured is None:
        entry.problem = run.reason or "It measured nothing."
        return
    try:
        if entry.role == "modes":
            state.modes = list(lab.workers.run(_identified, ChirpTest.model_validate(measured)))
        else:
            entry.swept = PhaseSweeps.model_validate(measured)
            _evaluate_sweeps(state, entry)
    except (AnalysisError, InputError) as error:
        entry.used, entry.problem = False, str(error)
        if entry.role == "trial" and (baseline := state.latest("baseline")):
            refused = sum(each.role == "trial" and each.swept is not None and not each.used for each in state.runs)
            baseline.advice = trial_weights(Solver.of(state), growth=_HEAVIER_TRIAL**refused)
    else:
        entry.used = True
    state.confirmed = False


def _identified(chirp_test: ChirpTest) -> tuple[Mode, ...]:
    return identify_modes(
        chirp_test.forces_n,
        chirp_test.displacements_m,
        sample_rate_hz=chirp_test.sample_rate_hz,
        band_hz=chirp_test.band_hz,
    )


def _evaluate_sweeps(state: SlowSpeedState, entry: Entry) -> None:
    if entry.role == "baseline":
        entry.used = True
        entry.advice = trial_weights(Solver.of(state))
        return
    solver, this = Solver.of(state), Reading.of(entry)
    if entry.role == "trial":
        wanted, others = solver.baseline, [this]
    else:
        wanted, others = this, [solver.baseline, Reading.of(state.latest("trial"))]
    entry.solved = solved = solver.solve(wanted, others)
    modal = [each.kg_m for each in solved]
    advice = correcting_weights(solver, modal, wanted.weights, state.settings.max_weights, solved)
    now_um_pp, then_um_pp = worst_um_pp(solved), worst_um_pp(solver.left(solved, wanted.weights, advice))
    worth_trimming = now_um_pp > accepted_um_pp(state.rig) and then_um_pp < _WORTHWHILE_SHARE * now_um_pp
    entry.advice = advice if entry.role == "trial" or worth_trimming else None
    warnings = _warnings(state, solved, now_um_pp if entry.advice is None else then_um_pp)
    entry.warnings = [warning for each in solved for warning in each.warnings] + as_warnings(warnings)


def _warnings(state: SlowSpeedState, solved: Sequence[SolvedMode], left_um_pp: float) -> Iterator[Notice]:
    limit_um_pp = accepted_um_pp(state.rig)
    if left_um_pp > limit_um_pp:
        yield Notice(
            "correction_limited",
            f"The best weights that can be mounted leave about {left_um_pp:.0f} µm pp at a critical, above the "
            f"accepted {limit_um_pp:g} µm pp. Start a job with a higher `max_weights`. Or, in the rig's config, "
            "add masses to the kit, free some holes or raise the plane's max_mass_g.",
        )
    # With typed modes, nothing is known above the highest of them.
    known_rpm = (
        max(mode.rpm for mode in state.modes) if state.settings.modes else 60 * actuators_of(state.rig).band_hz[1]
    )
    if (operating_rpm := state.rig.speed.operating_rpm) and operating_rpm[1] > known_rpm:
        yield Notice(
            "operating_range_not_covered",
            f"The rotor works up to {operating_rpm[1]:g} rpm, but the job knows its modes only up to {known_rpm:.0f} "
            "rpm. The weights can raise the vibration of a higher mode. Watch the first run-up and be ready to stop.",
        )
    errors_um_pp = [_SURE_SIGMAS * each.sigma_kg_m * each.resonance_um_pp_per_kg_m for each in solved]
    if max(errors_um_pp) > limit_um_pp:
        yield Notice(
            "uncertain_unbalance",
            f"Mode {np.argmax(errors_um_pp) + 1}: the measuring error alone could leave {max(errors_um_pp):.0f} µm pp "
            f"at its critical, above the accepted {limit_um_pp:g} µm pp. Start a job with a higher `rpm`, or a "
            "longer `runout_s` and `measure_time_constants`.",
        )
