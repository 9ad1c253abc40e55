"""The warnings of a balancing job that follow from its advice and its verification runs."""

from service.balancing.coverage import NOT_COVERED
from service.balancing.curves import in_words
from service.balancing.documents import Round
from service.balancing.results import Advice, Prediction
from service.balancing.state import BalancingState
from service.models import ResultWarning

_TRIAL_WARNINGS = ("weak_trial", "dependent_planes", "range_not_covered", NOT_COVERED)
"""Warnings that a verified result makes unnecessary, or that the verdict raises itself."""


def job_warnings(
    state: BalancingState, advice: Advice | None, prediction: Prediction | None, rounds: list[Round]
) -> list[ResultWarning]:
    """Those of the runs, and of the weights that are to be verified next. An optional trim keeps its own."""
    found = [each for each in advice.warnings if each not in advice.prediction.warnings] if advice else []
    verdict = state.assessment and state.assessment.verdict
    if verdict and verdict.within_limits and prediction is None and rounds:
        found = [each for each in found if each.code not in _TRIAL_WARNINGS]
    found += prediction.warnings if prediction else []
    if state.wants_drawing and (refusal := state.drawing_refusal):
        found.append(ResultWarning(code="drawing_not_used", message=f"The job cannot go by the drawing. {refusal}"))
    if state.baseline and state.baseline.safe_rpm:
        ended = "tripped on vibration" if state.baseline.status == "tripped" else "was stopped before a trip"
        message = f"The baseline {ended}, so its true peak may be higher than shown."
        if not rounds and not (advice and advice.model):
            message += " The first correction uses low speeds only. Stay near the stop button while you verify it."
        found.append(ResultWarning(code="baseline_tripped", message=message))
    if rounds and _above_prediction(rounds[-1]) and not (verdict and verdict.within_limits):
        measured, expected = rounds[-1].peak, rounds[-1].prediction.peak_pp_ci95[1]
        message = (
            f"{above_prediction(measured.amplitude_pp, expected, f'{measured.unit} pp')} Check each weight's plane, "
            "hole and mass against the recorded weights before you trim, and correct the run's weights if they differ."
        )
        if rounds[-1].recommendation.model:
            message += " If they agree, the drawing was not exact, and the job now allows for that."
        found.append(ResultWarning(code="not_as_predicted", message=message))
    return found


def above_prediction(measured: float, at_most: float, unit: str) -> str:
    sizes = [f"{in_words(each)} {unit}".strip() for each in (measured, at_most)]
    return f"The verification run peaks at {sizes[0]}, where at most {sizes[1]} was predicted."


def _above_prediction(last: Round) -> bool:
    """Beyond the speeds that the trials reached, nothing was predicted."""
    if curves := last.prediction.curves:
        pairs = (pair for each in curves.channels for pair in zip(curves.rpm, each.amplitude_pp, strict=True))
        if last.peak.rpm > 1.01 * max(rpm for rpm, amplitude in pairs if amplitude is not None):
            return False
    return not last.as_predicted and not last.weights_corrected
