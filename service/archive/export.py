"""Write a run, or a job with its runs, as one zip archive. It is streamed, so its size costs no memory or disk."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from service.archive.kinds import JOB_KINDS
from service.archive.manifest import MANIFEST, TRACK_KINDS, ArchivedRun, Manifest, array_member, recording_member
from service.archive.site import Site
from service.errors import ConflictError, NotFoundError
from service.models import ResultWarning
from service.progress import stage
from service.store.database import LARGEST_ID
from service.store.records import Job

_PIECE_BYTES = 2**20


class _Pipe(io.RawIOBase):
    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(self._pieces[-1])

    def drain(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)


class Export:
    """Making one does every check, so that a refusal comes before the first byte."""

    def __init__(self, site: Site, run_ids: Sequence[int], job: Job | None, *, recordings: bool) -> None:
        self._site = site
        runs = [self._describe(run_id) for run_id in run_ids]
        self.manifest = Manifest.model_construct(written_by=f"rotorscope {version('rotorscope')}", runs=runs, job=job)
        named = [each.run for each in runs if recordings and each.run.recording]
        self._recordings = sorted({path for run in named if (path := site.recording(run.recording))})
        self.warnings = [
            ResultWarning(
                code="recording_missing",
                message=f"The raw recording of run {run.id} is not on this computer, so the archive lacks it. "
                f"Unless it was pruned, export from the service of the rig {run.rig!r}.",
            )
            for run in named
            if site.recording(run.recording) is None
        ]

    @classmethod
    def of_run(cls, site: Site, run_id: int, *, recordings: bool = True) -> "Export":
        return cls(site, [run_id], None, recordings=recordings)

    @classmethod
    def of_job(cls, site: Site, job_id: int, *, recordings: bool = True) -> "Export":
        job = site.store.jobs.get(job_id)
        if job.kind not in JOB_KINDS:
            raise NotFoundError(f"There is no job {job_id}. List them to see which exist.")
        return cls(site, site.store.jobs.run_ids(job_id), job, recordings=recordings)

    def pieces(self) -> Iterator[bytes]:
        pipe = _Pipe()
        with stage("Packing the runs"), zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(MANIFEST, self.manifest.model_dump_json(indent=1))
            for index, each in enumerate(self.manifest.runs):
                for kind in TRACK_KINDS:
                    for name, array in self._site.store.runs.track(each.run, kind).arrays().items():
                        with archive.open(array_member(index, kind, name), "w", force_zip64=True) as member:
                            np.lib.format.write_array(member, np.ascontiguousarray(array), (1, 0), allow_pickle=False)
                        yield pipe.drain()
            total, done = sum(path.stat().st_size for path in self._recordings), 0
            with stage("Packing the recordings") as reached:
                for path in self._recordings:
                    for piece in _copied(path, archive, pipe):
                        done += len(piece)
                        reached(done / max(total, 1))
                        yield piece
        yield pipe.drain()

    def _describe(self, run_id: int) -> ArchivedRun:
        store = self._site.store
        run = store.runs.get(run_id)
        if run.status == "running":
            raise ConflictError(f"Run {run_id} is still running. Export once it has ended.")
        analyses = store.analyses.page(run_id=run_id, limit=LARGEST_ID).items
        events = store.events.page(run_id=run_id, limit=LARGEST_ID).items
        return ArchivedRun.model_construct(run=run, analyses=analyses[::-1], events=events[::-1])


def _copied(path: Path, archive: zipfile.ZipFile, pipe: _Pipe) -> Iterator[bytes]:
    """Not compressed: noisy samples hardly shrink."""
    entry = zipfile.ZipInfo.from_file(path, recording_member(path.name), strict_timestamps=False)
    with path.open("rb") as source, archive.open(entry, "w") as member:
        while piece := source.read(_PIECE_BYTES):
            member.write(piece)
            yield pipe.drain()
