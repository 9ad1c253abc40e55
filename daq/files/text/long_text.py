"""Stream a text recording, however long its lines are and however it ends."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from daq.errors import FileFormatError
from daq.files import limits
from daq.files.text.encoding import open_text

_PIECE_CHARACTERS = limits.LINE_CHARACTERS // 2
"""Below the limit, so that only the last line of a piece can be too long."""


class LongText:
    """`lines` and `pieces` each go on where the other stopped. `notes` says what was assumed about the encoding."""

    def __init__(self, path: Path, encoding: str | None, resources: ExitStack) -> None:
        limits.check_lines(path, limits.TEXT_RECORDING_ROWS, "rows", "Split it, or save it as TDMS.")
        file, self.notes = open_text(path, encoding)
        self._file = resources.enter_context(file)

    def lines(self) -> Iterator[str]:
        while line := self._completed(""):
            yield line

    def pieces(self) -> Iterator[str]:
        """Many whole lines at a time, which is far quicker than one by one."""
        while text := self._file.read(_PIECE_CHARACTERS):
            end = text.rfind("\n") + 1
            yield text[:end] + self._completed(text[end:])

    def _completed(self, start: str) -> str:
        line = start + self._file.readline(limits.LINE_CHARACTERS + 1 - len(start))
        if line.endswith("\0"):
            if any(piece.strip("\0") for piece in iter(lambda: self._file.read(2**20), "")):
                raise FileFormatError("it has a stretch of zero bytes among its rows, so it is damaged. Copy it again.")
            # A power cut leaves zeros where the last rows should be. One stays, to mark the row as unfinished.
            line = line.rstrip("\0") + "\0"
        limits.check_count(len(line), limits.LINE_CHARACTERS, "characters in a line", "Give each sample its own row.")
        return line
