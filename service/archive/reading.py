"""Read an archive without trusting it. Its names are only ever looked up in it, never used as paths."""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from analysis.tracking import Track
from service.archive.manifest import MANIFEST, TRACK_KINDS, VERSION, Manifest, array_member, recording_member
from service.errors import InputError, TooLargeError
from service.store.runs import TrackKind
from service.validation import describe

MOST_MANIFEST_BYTES = 64 * 2**20
MOST_MEASUREMENT_BYTES = 2**30
_PIECE_BYTES = 2**20
_LARGEST_VALUES = {"turns": 2**31 - 1, "direction": 1, "rpm": 1e30}
_LARGEST_OTHER_VALUE = 1e100
_SIGNS_OF_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError),
    *(AttributeError, KeyError, SyntaxError, TokenError, TypeError, ValueError),
)


@contextmanager
def _explaining_damage() -> Iterator[None]:
    try:
        yield
    except _SIGNS_OF_DAMAGE as error:
        finding = describe(error.errors()) if isinstance(error, ValidationError) else str(error)
        raise InputError(
            f"This is not a Rotorscope archive, or it is damaged: {finding.rstrip('.'):.500}. Export it again."
        ) from None


def is_archive(path: Path) -> bool:
    """Other ZIP files are workbooks, NumPy's arrays, or an oscilloscope's file for each channel."""
    with suppress(*_SIGNS_OF_DAMAGE), zipfile.ZipFile(path) as archive:
        return MANIFEST in archive.namelist()
    return False


class ArchiveReader:
    def __init__(self, file: IO[bytes]) -> None:
        with _explaining_damage():
            self._zip = zipfile.ZipFile(file)
            self._check_sizes()
            self.manifest = self._read_manifest()

    def tracks(self, run_index: int) -> dict[TrackKind, Track]:
        with _explaining_damage():
            tracks = {kind: self._track(run_index, kind) for kind in TRACK_KINDS}
            if len(tracks["points"]) != self.manifest.runs[run_index].run.point_count:
                raise ValueError("a run lacks some of its points")
        return tracks

    def recording_bytes(self, name: str) -> int | None:
        """None if the archive was made without it."""
        try:
            return self._zip.getinfo(recording_member(name)).file_size
        except KeyError:
            return None

    def recording(self, name: str) -> Iterator[bytes]:
        with _explaining_damage(), self._zip.open(recording_member(name)) as member:
            while piece := member.read(_PIECE_BYTES):
                yield piece

    def _check_sizes(self) -> None:
        """With these two methods, `zipfile` never unpacks more than a member's stated size."""
        members = self._zip.infolist()
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise ValueError("it was packed again with another method")
        measurement_bytes = sum(member.file_size for member in members if member.filename.startswith("runs/"))
        for part, size, limit in (
            ("description", self._zip.getinfo(MANIFEST).file_size, MOST_MANIFEST_BYTES),
            ("measurements", measurement_bytes, MOST_MEASUREMENT_BYTES),
        ):
            if size > limit:
                raise TooLargeError(
                    f"Unpacked, the archive's {part} would be over the limit of {limit // 2**20} MiB. "
                    "Export fewer runs at a time, or move them with backup and restore."
                )

    def _read_manifest(self) -> Manifest:
        with self._zip.open(MANIFEST) as member:
            text = member.read(MOST_MANIFEST_BYTES)
        if (found := json.loads(text, parse_float=_finite, parse_constant=_finite)["version"]) > VERSION:
            raise InputError(
                f"The archive has format {found}, which is newer than this Rotorscope knows ({VERSION}). "
                "Upgrade Rotorscope on this computer."
            )
        return Manifest.model_validate_json(text)

    def _track(self, run_index: int, kind: TrackKind) -> Track:
        run = self.manifest.runs[run_index].run
        blank = Track.blank([channel.name for channel in run.channels], run.orders)
        arrays: dict[str, Any] = {
            name: self._array(array_member(run_index, kind, name), like) for name, like in blank.arrays().items()
        }
        if len({array.shape[-1] for array in arrays.values()}) > 1:
            raise ValueError(f"the arrays of its {kind} differ in length")
        for name, array in arrays.items():
            limit = _LARGEST_VALUES.get(name, _LARGEST_OTHER_VALUE)
            if (np.abs(array.astype(complex)) > limit).any() or (name == "rpm" and np.isnan(array).any()):
                raise ValueError(f"its {kind} hold an impossible {name}")
        return Track(blank.channels, blank.orders, **arrays)

    def _array(self, name: str, like: NDArray[Any]) -> NDArray[Any]:
        """By hand, because `numpy.load` takes the memory that a header asks for before it sees the data."""
        with self._zip.open(name) as member:
            np.lib.format.read_magic(member)
            shape, by_columns, dtype = np.lib.format.read_array_header_1_0(member)
            if by_columns or dtype != like.dtype or len(shape) != like.ndim or shape[:-1] != like.shape[:-1]:
                raise ValueError(f"{name} has the wrong type or shape")
            return np.frombuffer(member.read(self._zip.getinfo(name).file_size), dtype).reshape(shape)


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(f"{text} is not a finite number")
    return value
