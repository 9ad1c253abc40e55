"""Files that wait while their import is previewed. Few are kept, and none for long."""

import re
import secrets
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import BinaryIO

from service.errors import ConflictError, NotFoundError

MOST_UPLOADS = 4
KEPT_S = 3600.0
"""From its last use."""

_PLAIN_SUFFIX = re.compile(r"\.[a-z0-9]{1,8}")
_IDS = 2**53
"""Random, so that a page from before a restart cannot name another file. JavaScript's numbers are exact up to here."""


@dataclass(frozen=True)
class Upload:
    id: int
    file_name: str
    path: Path


def plain_suffix(file_name: str) -> str:
    suffix = PurePath(file_name).suffix.lower()
    return suffix if _PLAIN_SUFFIX.fullmatch(suffix) else ""


def save(content: BinaryIO, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as copy:
            shutil.copyfileobj(content, copy)
    except OSError as error:
        _delete(path)
        raise ConflictError(f"The upload cannot be saved: {error.strerror}. Free some disk space.") from None


class Uploads:
    """It owns its folder, and clears what a crash has left there."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.RLock()
        self._waiting: dict[int, tuple[Upload, threading.Timer]] = {}
        self.close()

    def add(self, content: BinaryIO, file_name: str) -> Upload:
        """The upload that was used longest ago makes room."""
        number = secrets.randbelow(_IDS - 1) + 1
        upload = Upload(number, file_name, self._folder / f"{number}{plain_suffix(file_name)}")
        save(content, upload.path)
        with self._lock:
            self._keep(upload)
            for oldest in list(self._waiting)[:-MOST_UPLOADS]:
                self.remove(oldest)
        return upload

    def use(self, upload_id: int) -> Upload:
        with self._lock:
            if upload_id not in self._waiting:
                raise NotFoundError("This upload has been imported, or has expired. Upload the file again.")
            upload, timer = self._waiting.pop(upload_id)
            timer.cancel()
            self._keep(upload)
            return upload

    @contextmanager
    def consumed(self, upload_id: int) -> Iterator[tuple[BinaryIO, str]]:
        """Its content and name. It is removed afterwards, unless that fails, so that the user can try again."""
        with self._lock:
            upload = self.use(upload_id)
            content = upload.path.open("rb")
        with content:
            yield content, upload.file_name
        self.remove(upload_id)

    def remove(self, upload_id: int) -> None:
        with self._lock:
            if found := self._waiting.pop(upload_id, None):
                found[1].cancel()
                _delete(found[0].path)

    def close(self) -> None:
        with self._lock:
            for upload_id in list(self._waiting):
                self.remove(upload_id)
            shutil.rmtree(self._folder, ignore_errors=True)

    def _keep(self, upload: Upload) -> None:
        timer = threading.Timer(KEPT_S, self.remove, [upload.id])
        timer.daemon = True
        self._waiting[upload.id] = upload, timer
        timer.start()


def _delete(path: Path) -> None:
    with suppress(OSError):  # Windows refuses while a preview still reads it. It then goes with the folder.
        path.unlink()
