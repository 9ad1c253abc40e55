"""Critical speeds of a stored run, kept with the request that gave them."""

from typing import TYPE_CHECKING, Self

from analysis.criticals import has_measured_phase
from service.criticals.documents import IdentificationDocument, IdentifyRequest
from service.criticals.run import run_identification
from service.progress import stage
from service.runs.data import RunData
from service.runs.fits import fitted_response, run_fit
from service.runs.stored import StoredResult
from service.store.records import Analysis

if TYPE_CHECKING:
    from service.lab import Lab


class StoredIdentification(StoredResult, IdentificationDocument):
    KIND = "identification"

    run_id: int
    request: IdentifyRequest
    outdated: bool = False
    """Stored by a version that did not tell modes from candidates, so it may list false ones. Identify again."""

    @classmethod
    def of(cls, analysis: Analysis) -> Self:
        return super().of(analysis).model_copy(update={"outdated": "candidates" not in analysis.result})


@stage("Finding the critical speeds")
def identification_of(data: RunData, request: IdentifyRequest) -> IdentificationDocument:
    """Not stored. Unless the request changes the fit, it is the one that findings, whirl and balancing read."""
    run, response = data.run, fitted_response(data)
    twice = fitted_response(data, 2) if 2 in run.orders else None
    fit = run_fit(data) if request.asks_for_default_fit() and has_measured_phase(response) else None
    return data.lab.workers.run(
        run_identification, response, request, units=run.units, rig=run.config, twice=twice, fit=fit
    )


def current_identification(data: RunData) -> IdentificationDocument:
    """The operator's latest identification of the whole run, or else an automatic one, which is not stored."""
    request = IdentifyRequest()
    kept = data.lab.store.analyses.find(run_id=data.run.id, kind=StoredIdentification.KIND)
    if kept and kept.inputs.get("point_count") == len(data.points):
        stored = StoredIdentification.of(kept)
        if not stored.outdated:
            return stored
        request = stored.request
    return identification_of(data, request)


def identify_run(lab: "Lab", run_id: int, request: IdentifyRequest) -> StoredIdentification:
    data = RunData.of(lab, run_id)
    return StoredIdentification.add(
        lab, run_id, request, identification_of(data, request), point_count=len(data.points)
    )
