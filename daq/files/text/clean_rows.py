"""Read rows that hold nothing but plain numbers, at the speed of compiled code.

Such rows are a JSON array once every separator is a comma. orjson reads that faster than pyarrow reads the rows, and is
a few hundred times smaller. It rounds as Python does, and refuses whatever is not strictly a number.
"""

import struct

import numpy as np
import orjson
from numpy.typing import NDArray

from daq.files.text.numbers import Decimal
from daq.files.text.rows import SPACES

_MARKS = {"point": b".", "comma": b","}
_WITHIN_A_CELL = b"0123456789eE+- "


def clean_rows(text: str, delimiter: str, decimal: Decimal) -> NDArray[np.float64] | None:
    """The numbers of whole lines, a row for each. None unless every line has the same count of plain numbers."""
    mark, separator = _MARKS[decimal], delimiter.encode()
    if not text.isascii() or not text.endswith("\n") or mark == separator:
        return None
    data = text.encode()
    if delimiter == SPACES:
        if b";" in data:
            return None
        data, separator = _with_semicolons(data), b";"
    if data[: data.index(b"\n")].endswith(separator):
        data = data.replace(separator + b"\n", b"\n")
    outline = data.translate(None, _WITHIN_A_CELL + mark)
    width = outline.index(b"\n") + 1
    rows = len(outline) // width
    if outline != (separator * (width - 1) + b"\n") * rows:
        return None
    cells = b"," + data[:-1].translate(bytes.maketrans(mark + separator + b"\n", b".,,"))
    if b"+" in cells and b"+-" not in cells and b"+ " not in cells:
        cells = cells.replace(b",+", b",")  # JSON has no plus before a number.
    try:
        # struct unpacks a list of floats faster than NumPy does.
        packed = struct.pack(f"{rows * width}d", *orjson.loads(b"[" + cells[1:] + b"]"))
    except (orjson.JSONDecodeError, struct.error):
        return None
    return np.frombuffer(packed).reshape(rows, width)


def _with_semicolons(data: bytes) -> bytes:
    """Put a semicolon in place of the first space after each cell."""
    codes = np.frombuffer(data, np.uint8).copy()
    codes[1:][(codes[1:] == ord(" ")) & (codes[:-1] > ord(" "))] = ord(";")
    return codes.tobytes().translate(None, b" ")
