"""Tell a file's format from its content, since an upload's name says little."""

import importlib
import os
import re
import zipfile
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from daq.errors import FileFormatError
from daq.files.corrections import ColumnOptions
from daq.files.reading import naming, parsing
from daq.files.recordings.contents import Hints
from daq.files.recordings.corrections import correct_channels
from daq.files.recordings.recording import Recording
from daq.files.text.encoding import TEXT_SUFFIXES
from daq.files.text.numbers import Decimal
from daq.files.text.rows import head_of

_SIGNATURES = {
    "tdms": rb"TDSm",
    "wav": rb"(?:RIFF|RIFX|RF64)....WAVE|riff\x2e\x91",
    "mat": rb"MATLAB \d\.\d MAT-file",
    "npz": rb"\x93NUMPY",
    "lvm": rb"(?:\xef\xbb\xbf|\xff\xfe)?LabVIEW Measurement|\xff\xfeL\0a\0b\0V\0I\0E\0W\0 \0M",
    "uff": rb"\s* {4}-1 *\r?\n +\d+b?\s",
}
_FOREIGN = {
    rb"TDSh": "it is the index of a TDMS file. Give the .tdms file beside it.",
    rb"\xd0\xcf\x11\xe0": "it is an old or password-protected Excel file. Save it as plain XLSX or as CSV.",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!|BZh\d1|\xfd7zXZ": "it is a compressed archive. Unpack it first.",
    rb"%PDF|\x89PNG|\xff\xd8\xff": "it is a document or a picture. Export the numbers as CSV.",
    rb"\x89HDF": "it is a bare HDF5 file. Save it as MAT, NPZ or TDMS.",
    rb"\Z": "it is empty. Check that the export finished.",
}


def format_of(path: Path) -> str:
    """The name of the module that reads this file, or "xlsx"."""
    if path.is_dir():
        return "channel_files"
    with path.open("rb") as file:
        head = file.read(512)
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name
    for signature, refusal in _FOREIGN.items():
        if re.match(signature, head):
            raise FileFormatError(refusal)
    if not head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        # Version 4 of the MAT format has no signature.
        return "mat" if path.suffix.lower() == ".mat" and b"\0" in head[:4] else "delimited"
    with parsing("XLSX or NPZ"), zipfile.ZipFile(path) as archive:
        members = archive.namelist()
    if any(member.startswith("xl/") for member in members):
        return "xlsx"
    if any(member.endswith(".npy") for member in members):
        return "npz"
    if sum(member.lower().endswith(TEXT_SUFFIXES) for member in members) > 1:
        return "channel_files"
    raise FileFormatError("it is an archive, but neither XLSX nor NPZ. Unpack it, or save it as one of those.")


def is_recording(path: str | os.PathLike[str], *, shown_as: str | None = None) -> bool:
    """Whether the format is one that only recordings have. Delimited text may be either a recording or a table."""
    with naming(shown_as or str(path)):
        return format_of(Path(path)) not in ("delimited", "xlsx")


def column_names(path: str | os.PathLike[str], encoding: str | None = None) -> list[str]:
    """What a text would call its columns if it were a recording. Only its first lines are read."""
    from daq.files.readers.delimited import names_in

    with naming(str(path)):
        return names_in(head_of(Path(path), encoding)[0]) if format_of(Path(path)) == "delimited" else []


def open_recording(
    path: str | os.PathLike[str],
    *,
    sample_rate_hz: float | None = None,
    encoding: str | None = None,
    decimal: Decimal | None = None,
    group: str | None = None,
    columns: Mapping[str, ColumnOptions] | None = None,
    shown_as: str | None = None,
) -> Recording:
    """Open a CSV/TSV, TDMS, WAV, MAT, NPZ, LVM or UFF58 recording. Raises `FileFormatError`.

    Where an oscilloscope saved a text file for each channel, `path` is any of them, their folder or a ZIP of it.

    Args:
        sample_rate_hz: For a file that states no rate, or the wrong one.
        encoding, decimal: For text that leaves them in doubt.
        group: The TDMS group, or the MAT or NPZ variable, that holds the samples.
        columns: Corrections of single channels, by name.
        shown_as: The file's name in messages.
    """
    name = shown_as or str(path)
    with naming(name), ExitStack() as resources, np.errstate(all="ignore"):
        kind = format_of(Path(path))
        if kind == "xlsx":
            raise FileFormatError(
                "a workbook is read as a response table, without `keyphasor`. If it holds samples, save it as CSV."
            )
        # Imported here so that nobody waits for the library of a format that they do not use.
        reader = importlib.import_module(f"daq.files.readers.{'channel_files' if kind == 'delimited' else kind}")
        contents = reader.read(Path(path), Hints(sample_rate_hz, encoding, decimal, group, columns or {}), resources)
        recording = resources.enter_context(Recording(name, contents, sample_rate_hz, resources))
        correct_channels(recording, columns or {})
        resources.pop_all()
        return recording
