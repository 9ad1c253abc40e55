"""The vectors of a guided job: those of each correction, and what its verification run measured."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from analysis import AnalysisError
from service.balancing.documents import BalancingJob, JobVectors, Recommendation
from service.balancing.measurements import Measurement, load
from service.balancing.open_job import OpenBalancingJob
from service.balancing.results import Prediction
from service.balancing.run_vectors import vectors_so_far, with_prediction, with_verification
from service.balancing.vectors import Vectors
from service.errors import InputError

_OLDER = "An older version of Rotorscope gave this advice, and kept no vectors. These were read from its runs."


def job_vectors(opened: OpenBalancingJob, job: BalancingJob) -> JobVectors:
    """No advice is worked out again: each correction shows what was known when it was advised."""
    runs = {}
    for entry in opened.state.used:
        run = opened.runs[entry.uid]
        with suppress(InputError):  # The job's next step names such a run.
            loaded = load(opened.lab, run, entry.weights, opened.rig)
            runs[run.id] = replace(loaded, verifies=entry.role == "verification")
    channels = job.settings.channels or [probe.name for probe in opened.rig.probes]
    return JobVectors(rotation=opened.rig.rotation, rounds=_Rounds(job, runs, channels).all())


@dataclass(frozen=True)
class _Rounds:
    job: BalancingJob
    runs: Mapping[int, Measurement]
    channels: list[str]

    def all(self) -> list[Vectors]:
        job, found = self.job, []
        for each in job.rounds:
            with suppress(AnalysisError):
                vectors = self._advised(each.recommendation, each.prediction, before=each.run_id)
                # The run that the advice started from may have been left out since.
                reference = self.runs.get(each.recommendation.reference_run_id, self.runs[each.run_id])
                found.append(with_verification(vectors, reference, self.runs[each.run_id]))
        with suppress(AnalysisError):
            if job.recommendation and (job.prediction or not job.rounds):
                found.append(self._advised(job.recommendation, job.prediction or job.recommendation.prediction))
            elif self.runs and not job.rounds:
                found.append(vectors_so_far([*self.runs.values()], self.channels, job.settings.speeds_rpm))
        return found

    def _advised(self, advice: Recommendation, prediction: Prediction, before: int | None = None) -> Vectors:
        if (vectors := advice.vectors) is None:
            earlier = [*self.runs.values()][: [*self.runs, None].index(before)] or [*self.runs.values()]
            speeds_rpm = sorted({each.rpm for each in prediction.readings})
            vectors = vectors_so_far(earlier, self.channels, speeds_rpm, [each.plane for each in advice.corrections])
            vectors.remarks.append(_OLDER)
        return with_prediction(vectors, prediction)
