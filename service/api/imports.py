"""Files that become runs."""

from typing import Annotated

from fastapi import APIRouter, Form, UploadFile
from pydantic import ConfigDict

from service.api.dependencies import ActorDep, LabDep
from service.files import FileOptions
from service.models import Name
from service.runs import imports
from service.store.records import Run

router = APIRouter(tags=["runs"])
_LONGEST_FILE_NAME = 200


class Retracking(FileOptions):
    model_config = ConfigDict(json_schema_extra={"examples": [{"step_rpm": 10, "orders": [1, 2, 5]}]})

    name: Name | None = None

    def options(self) -> FileOptions:
        return FileOptions(**self.model_dump(include=set(FileOptions.model_fields), exclude_unset=True))


class Importing(Retracking):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"columns": {"1": {"role": "speed"}, "2": {"unit": "mil", "amplitude": "pk"}}}]}
    )

    use_rig_config: bool = False
    """The file comes from this rig: take the keyphasor, probe scales and probe angles from its config."""


class Upload(Importing):
    model_config = ConfigDict(json_schema_extra={"examples": [{"keyphasor": "tacho", "rate_hz": 952}]})

    file: UploadFile


def file_name_of(file: UploadFile) -> str:
    base_name = (file.filename or "").replace("\\", "/").rpartition("/")[2]
    return "".join(filter(str.isprintable, base_name))[-_LONGEST_FILE_NAME:] or "upload"


@router.post("/imports", status_code=201)
def import_file(upload: Annotated[Upload, Form(media_type="multipart/form-data")], lab: LabDep, actor: ActorDep) -> Run:
    """Upload a response table or a recording as the form field `file`. The other fields are those of `track`."""
    return imports.import_file(
        lab,
        upload.file.file,
        file_name_of(upload.file),
        upload.options(),
        use_rig=upload.use_rig_config,
        name=upload.name or "",
        actor=actor,
    )


@router.post("/runs/{run_id}/retrack", status_code=201)
def retrack_run(run_id: int, body: Retracking, lab: LabDep, actor: ActorDep) -> Run:
    """Track a run's whole recording again with other settings. The result is a new run; the old one is kept."""
    return imports.retrack(lab, run_id, body.options(), name=body.name or "", actor=actor)
