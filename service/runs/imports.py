"""Runs made from files: uploads, and stored recordings tracked again."""

from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from analysis.tracking import Track
from service.config.rig import RigConfig
from service.errors import ConflictError, NotFoundError
from service.files import FileOptions, Measurement, load_measurement
from service.files.preview import preview_file
from service.files.preview_documents import ImportPreview
from service.files.uploads import plain_suffix, save
from service.lab import SELF, Lab
from service.models import ResultWarning, as_warnings
from service.progress import stage
from service.runs.data import RunData
from service.runs.of_file import run_of
from service.store.records import Run, SignOff, new_uid
from service.store.runs import TrackKind
from service.validation import validate

_COMPENSATED = ResultWarning(
    code="slow_roll_subtracted",
    message="This run is stored with its slow roll subtracted. For raw vectors, track it again without `slow_roll`.",
)


@stage("Importing the file")
def import_file(
    lab: Lab, content: BinaryIO, file_name: str, options: FileOptions, *, use_rig: bool, name: str, actor: str = SELF
) -> Run:
    """The file is kept, under a name of ours, so that the run can be read again with other options."""
    uid = new_uid()
    path = lab.recordings_dir / (uid + plain_suffix(file_name))
    try:
        save(content, path)
        rig = lab.rig if use_rig else None
        measurement = _measure(lab, path, options, rig, file_name)
        run = run_of(measurement, options, lab.rig.name, rig).model_copy(
            update={"uid": uid, "name": name or file_name, "recording": path.name}
        )
        run = lab.store.runs.add_whole(run, _tracks_of(measurement))
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    lab.journal.log("imported", f"{file_name!r} was imported.", actor=actor, run_id=run.id)
    return run


@stage("Reading the file")
def preview_upload(lab: Lab, upload_id: int, options: FileOptions, *, use_rig: bool) -> ImportPreview:
    upload, rig = lab.uploads.use(upload_id), lab.rig if use_rig else None
    try:
        return lab.workers.run(preview_file, upload.path, options, rig=rig, shown_as=upload.file_name)
    except FileNotFoundError:
        raise NotFoundError("The upload was removed while it was read. Upload the file again.") from None


@stage("Tracking the recording again")
def retrack(lab: Lab, run_id: int, options: FileOptions, *, name: str = "", actor: str = SELF) -> Run:
    """A new run from an old one's recording. Options that are not given stay as they were; the old run is kept."""
    data = RunData.of(lab, run_id)
    source = data.run
    if source.status == "running":
        raise ConflictError(f"Run {run_id} is still running. Track it again once it has ended.")
    if source.kind == "import":
        given = options.model_dump(exclude_unset=True)
        raw = {"slow_roll_from_rpm": None, "slow_roll_to_rpm": None} if given.get("slow_roll") is False else {}
        options = validate(FileOptions, source.profile["options"] | raw | given, source="With the earlier options")
    measurement = _measure(lab, data.recording(), options, source.config, f"the recording of run {run_id}")
    uncorrected = [each for each in source.warnings if each.code == "phase_uncorrected"]
    run = run_of(measurement, options, source.rig, source.config).model_copy(
        update={
            "name": name or f"{source.name or f'Run {run_id}'}, tracked again",
            "weights": source.weights,
            "alarms": source.alarms,
            "recording": source.recording,
            "retracked_from": source.uid,
            "sign_off": source.sign_off and SignOff.copied_from(source.sign_off, approved_by=None, approved_at=None),
            # The recording does not say that its inputs were not calibrated.
            "warnings": as_warnings([*measurement.warnings, *uncorrected]),
        }
    )
    run = lab.store.runs.add_whole(run, _tracks_of(measurement))
    lab.journal.log("retracked", f"Run {run_id} was tracked again.", actor=actor, run_id=run.id)
    return run


def _measure(lab: Lab, path: Path, options: FileOptions, rig: RigConfig | None, shown_as: str) -> Measurement:
    found = lab.workers.run(load_measurement, path, options, rig=rig, shown_as=shown_as)
    return replace(found, warnings=[*found.warnings, _COMPENSATED]) if found.slow_roll else found


def _tracks_of(measurement: Measurement) -> dict[TrackKind, Track]:
    tracks: dict[TrackKind, Track] = {"points": measurement.points}
    if measurement.revolutions is not None:
        tracks["revolutions"] = measurement.revolutions
    return tracks
