"""The planes and the options of a worksheet's advice."""

from collections.abc import Sequence

from service.balancing.settings import AdviceOptions
from service.balancing.worksheets.state import WorksheetEntry, WorksheetState
from service.errors import InputError
from service.weights.lists import changed_planes


def tried_planes(runs: Sequence[WorksheetEntry]) -> list[str]:
    """Those whose weights differ from the baseline's in any run."""
    return sorted({plane for each in runs for plane in changed_planes(runs[0].weights, each.weights)})


def require_planes(state: WorksheetState, count: int, planes: Sequence[str]) -> None:
    """The effect of every weight must be known, up to the run that verifies the advice from the first `count` runs."""
    if unknown := [plane for plane in tried_planes(state.runs[: count + 1]) if plane not in planes]:
        if state.settings.influence:
            raise InputError(
                f"A run changes the weights in plane {unknown[0]}, which has no known coefficients. Give those too, "
                "or remove all coefficients and give a trial run for each plane."
            )
        raise InputError(
            f"A verification run changes the weights in plane {unknown[0]}, but no trial run before it does. "
            "Correct its weights, or make it a trial run."
        )


def advice_options(state: WorksheetState, planes: Sequence[str]) -> AdviceOptions:
    settings = state.settings
    return AdviceOptions.copied_from(settings, planes=list(planes) or None, channels=settings.channels or None)
