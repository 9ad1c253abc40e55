"""An import in steps: upload a file once, preview it with any options, and then store it."""

from typing import Annotated

from fastapi import APIRouter, Form, UploadFile
from pydantic import ConfigDict

from service.api.dependencies import ActorDep, LabDep
from service.api.imports import Importing, file_name_of
from service.archive.importing import Imported, import_archive
from service.archive.reading import is_archive
from service.archive.site import Site
from service.files.preview_documents import ImportPreview
from service.models import Model
from service.runs import imports
from service.store.records import Run

router = APIRouter(prefix="/uploads", tags=["runs"])


class NewUpload(Model):
    model_config = ConfigDict(json_schema_extra={"examples": [{"file": "the content of run-up.csv"}]})

    file: UploadFile


class Uploaded(Model):
    id: int
    file_name: str
    is_archive: bool
    """It is an export of runs or of a job, which needs no preview."""


@router.post("", status_code=201)
def upload_file(body: Annotated[NewUpload, Form(media_type="multipart/form-data")], lab: LabDep) -> Uploaded:
    """Keep a file for previews. The latest four are kept, each for an hour after its last use. No run is stored."""
    upload = lab.uploads.add(body.file.file, file_name_of(body.file))
    return Uploaded(id=upload.id, file_name=upload.file_name, is_archive=is_archive(upload.path))


@router.post("/{upload_id}/preview")
def preview_upload(upload_id: int, body: Importing, lab: LabDep) -> ImportPreview:
    """What an import with these options understands of each column. A file that it would refuse has a `problem`."""
    return imports.preview_upload(lab, upload_id, body.options(), use_rig=body.use_rig_config)


@router.post("/{upload_id}/import", status_code=201)
def import_upload(upload_id: int, body: Importing, lab: LabDep, actor: ActorDep) -> Run:
    """Store the file as a run, which ends the upload. Send the preview's `options`."""
    with lab.uploads.consumed(upload_id) as (content, file_name):
        return imports.import_file(
            lab, content, file_name, body.options(), use_rig=body.use_rig_config, name=body.name or "", actor=actor
        )


@router.post("/{upload_id}/archive", status_code=201)
def import_uploaded_archive(upload_id: int, lab: LabDep, actor: ActorDep) -> Imported:
    """As `POST /archives`, for a file that is uploaded already."""
    with lab.workers.slot(), lab.uploads.consumed(upload_id) as (content, _):
        return import_archive(Site.of(lab), content, actor)


@router.delete("/{upload_id}", status_code=204)
def delete_upload(upload_id: int, lab: LabDep) -> None:
    """Give up an upload. Idempotent."""
    lab.uploads.remove(upload_id)
