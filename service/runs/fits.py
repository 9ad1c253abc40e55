"""The one modal fit of a stored run, which everything that needs its modes reads."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial

from analysis import AnalysisError, Response
from service.errors import InputError
from service.progress import stage
from service.runs.data import RunData
from service.runs.modal_fit import ModalFit, fit_modes
from service.store.records import Run


def fitted_response(data: RunData, order: float = 1) -> Response:
    """What the fit uses: the measuring part of the run, or for a run at one speed, the way up to that speed."""
    response = data.response(order)
    if data.run.kind == "hold" and len(turns := data.revolutions):
        # A drift during the slow roll, when the speed is steady, would look like a mode there.
        start_s = data.slow_roll_revolutions.end_s.max(initial=0)
        return turns.take((turns.time_s > start_s) & (turns.time_s < data.points.end_s[0])).response(order)
    return response


@stage("Fitting the modes")
def run_fit(data: RunData) -> ModalFit:
    """The fit of all the run's channels with default options, and the probe geometry that the run was taken with.

    It is made in a worker process at first use, and then kept in memory. Raises `AnalysisError` or `InputError`,
    with the reason, for a run that cannot be fitted.
    """
    fit = data.lab.workers.run_once(*_fitting(data))
    if isinstance(fit, AnalysisError):
        raise fit
    return fit


def run_fit_or_none(data: RunData) -> ModalFit | None:
    """For analyses that can go on without modes."""
    with suppress(AnalysisError, InputError):
        return run_fit(data)
    return None


def fit_ahead(data: RunData) -> None:
    """Begin the fit in the background, for a report that will need it."""
    with suppress(AnalysisError, InputError):
        data.lab.workers.run_ahead(*_fitting(data))


def _fitting(data: RunData) -> tuple[Hashable, Callable[[], ModalFit | AnalysisError]]:
    run, response = data.run, fitted_response(data)
    # A run's readings never change, but one that is still going gains more.
    return ("modal fit", run.uid, run.status, len(response.rpm)), partial(_fit_or_refusal, response, run)


def _fit_or_refusal(response: Response, run: Run) -> ModalFit | AnalysisError:
    """A refusal can take as long as a fit, so it is kept too."""
    try:
        return fit_modes(response, run.units, run.config)
    except AnalysisError as refusal:
        return refusal
