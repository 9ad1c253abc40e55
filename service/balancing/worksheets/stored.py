"""The rounds of a worksheet with stored runs. Each is solved as a recommendation is."""

from collections.abc import Iterator, Sequence

from analysis.balancing.comparison import as_measured
from service.balancing.advising import Adviser
from service.balancing.curves import curves_of, peak_of
from service.balancing.measurements import Measurement, require_alike
from service.balancing.recommendations import unreached_rpm
from service.balancing.results import Curves, Peak
from service.balancing.run_vectors import with_prediction, with_verification
from service.balancing.worksheets.choices import advice_options, require_planes, tried_planes
from service.balancing.worksheets.state import Largest, WorksheetRound, WorksheetState
from service.errors import InputError
from service.models import ResultWarning, as_warnings
from service.weights.wording import joined


def stored_rounds(state: WorksheetState, runs: Sequence[Measurement]) -> Iterator[WorksheetRound]:
    # The drawing needs the probes' scales and angles, which a file that was imported without the config lacks.
    drawable = state.rig is not None and all(each.run.config for each in runs)
    for reference, count in state.starts():
        planes = tried_planes(state.runs[:count])
        if not (planes or drawable):
            raise InputError("No run has other weights than the baseline. Add a trial run, and give its weight.")
        if planes:
            require_planes(state, count, planes)
        options = advice_options(state, planes)
        require_alike([each.run for each in runs[: count + 1]], options.channels, state.rig or runs[0].run.config)
        adviser = Adviser(runs[:count], options, state.rig, state.conventions, reference)
        if drawable:
            adviser = adviser.by_trials_or_drawing(unreached_rpm(runs[reference].run))
        yield _round(adviser, runs[count] if count < len(runs) else None)


def _round(adviser: Adviser, verification: Measurement | None) -> WorksheetRound:
    advice, solved = adviser.recommend(), adviser.solution
    reference = adviser.measurements[adviser.reference]
    prediction = adviser.predict(verification.weights) if verification else advice.prediction
    assert advice.vectors is not None
    vectors, measured = advice.vectors, None
    if verification:
        verification = verification.in_micrometres() if adviser.drawing else verification
        vectors = with_verification(with_prediction(vectors, prediction), reference, verification)
        both = as_measured([verification.sweep, reference.sweep], solved.channels)
        where = solved.channels, adviser.units, both.rpm, both.z[0]
        measured = _largest(peak_of(*where, verification.compensated(both.compensated)), curves_of(*where))
    return WorksheetRound(
        method=advice.method,
        corrections=advice.corrections,
        weights=list(verification.weights) if verification else advice.weights,
        before=_largest(advice.peak_before, curves_of(solved.channels, adviser.units, solved.rpm, solved.before)),
        predicted=_largest(prediction.peak, prediction.curves, prediction.peak_pp_ci95[1]),
        measured=measured,
        vectors=vectors,
        warnings=as_warnings([*advice.warnings, *_run_warnings(adviser.measurements)]),
    )


def _run_warnings(runs: Sequence[Measurement]) -> list[ResultWarning]:
    """A guess about a file's phase or scale turns or scales the weights, so it must be read with them."""
    found = []
    for warning in as_warnings(warning for each in runs for warning in each.run.warnings):
        ids = [str(each.run.id) for each in runs if warning in each.run.warnings]
        message = f"{'Runs' if len(ids) > 1 else 'Run'} {joined(ids)}: {warning.message}"
        found.append(warning.model_copy(update={"message": message}))
    return found


def _largest(peak: Peak, curves: Curves | None, at_most: float | None = None) -> Largest:
    return Largest.copied_from(peak, amplitude=peak.amplitude_pp, measure="pp", at_most=at_most, curves=curves)
