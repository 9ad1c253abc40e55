"""LabVIEW measurement files: delimited text, in segments that each have a header."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise
from pathlib import Path

from daq.errors import FileFormatError
from daq.files.readers.lvm_timing import SegmentStart, header_number, segment_timebase
from daq.files.readers.sample_rows import Layout
from daq.files.readers.spool import spool
from daq.files.reading import cut_off, left_out
from daq.files.recordings.contents import Contents, Hints, without_axes
from daq.files.recordings.timebase import Timebase
from daq.files.text.long_text import LongText
from daq.files.text.numbers import Decimal
from daq.files.text.rows import Row, make_row
from daq.source import SourceChannel
from daq.units import split_unit, tidy_unit

_MOST_HEADER_LINES = 1000
_TIMES = "X_Value"


@dataclass
class _Segment:
    """Header rows by their first cell. A channel's entries stand in the column of its samples, or of its times."""

    header: dict[str, Row]
    count: int = 0

    def text(self, key: str, column: int) -> str:
        row = self.header.get(key, Row(0, []))
        own_times = self.header[_TIMES].cells.count(_TIMES) > 1
        return row.cell(column) or (row.cell(column - 1) if own_times and column > 1 else "")

    def number(self, key: str, column: int) -> float:
        return header_number(self.text(key, column))


def read(path: Path, hints: Hints, resources: ExitStack) -> Contents:
    text = LongText(path, hints.encoding, resources)
    lines, notes = text.lines(), text.notes
    head = list(islice(lines, _MOST_HEADER_LINES))
    delimiter = "," if any(line.startswith("Separator,") for line in head) else "\t"
    start = next((i + 1 for i, line in enumerate(head) if line.startswith(_TIMES + delimiter)), None)
    if start is None:
        raise FileFormatError("this LVM file has no X_Value row of channel names; it may be cut off. Copy it again.")
    rows = [make_row(i, line.split(delimiter)) for i, line in enumerate(head[: start + 20], 1)]
    segments = [_Segment({row.cell(0): row for row in rows[:start]})]
    layout, unused = _layout(segments[0], [row for row in rows[start:] if row.cells], delimiter, hints)
    samples = _sample_lines(chain(head[start:], lines), start + 1, delimiter, segments)
    contents = spool(samples, start + 1, layout, resources)
    column = layout.columns[-1]
    contents = replace(
        contents, timebase=_timebase(segments, column, timed=layout.columns[0] == 0 or bool(hints.sample_rate_hz))
    )
    if segments[-1].count < segments[-1].number("Samples", column) and not contents.notes:
        notes.append(cut_off(f"its first {contents.count:,} samples were read"))
    return without_axes(
        contents.noting(*notes, *left_out(unused, "they are empty, or have another sample rate")), hints
    )


def _layout(segment: _Segment, rows: list[Row], delimiter: str, hints: Hints) -> tuple[Layout, list[str]]:
    names = segment.header[_TIMES].cells
    named = [i for i, name in enumerate(names) if name not in (_TIMES, "Comment")]
    filled = [i for i in named if any(row.cell(i) for row in rows[:2])]
    if not filled:
        raise FileFormatError("it holds no samples. Check that the recording was started.")
    steps = [segment.text("Delta_X", i) for i in filled]
    columns = [i for i, step in zip(filled, steps, strict=True) if step == max(steps, key=steps.count)]
    if (dimension := segment.text("X_Dimension", columns[0])) not in ("", "Time"):
        raise FileFormatError(f"its X axis is {dimension!r:.40}, so it is no time history. Export the time signals.")
    channels = []
    for i in columns:
        name, unit = split_unit(names[i])
        later_s = segment.number("X0", i) - segment.number("X0", columns[0])
        unit = tidy_unit(segment.text("Y_Unit_Label", i)) or unit
        channels.append(SourceChannel(name, unit, delay_s=-later_s if later_s and math.isfinite(later_s) else 0.0))
    if rows[0].cell(0):
        columns, channels = [0, *columns], [SourceChannel("time", "s"), *channels]
    marks = segment.text("Decimal_Separator", 1) or "".join(row.cell(i) for row in rows[:2] for i in columns)
    decimal: Decimal = hints.decimal or ("comma" if "," in marks else "point")
    layout = Layout(delimiter, decimal, len(names) + 1, columns, channels)
    return layout, [names[i] for i in named if i not in columns]


def _sample_lines(lines: Iterator[str], first_line: int, delimiter: str, segments: list[_Segment]) -> Iterator[str]:
    """Blank out the later headers, which keeps the line numbers true, and gather them in `segments`."""
    header: dict[str, Row] | None = None
    for line_number, line in enumerate(lines, first_line):
        if header is None and not line.startswith(("Channels", "Notes", "***", "Test_", "UUT_")):
            segments[-1].count += not line.isspace()
            yield line
            continue
        row = make_row(line_number, line.split(delimiter))
        header = (header or {}) | {row.cell(0): row}
        if _TIMES in header:
            if row.cells != segments[0].header[_TIMES].cells:
                raise FileFormatError(f"line {line_number} starts a segment with other channels. Give it its own file.")
            segments.append(_Segment(header))
            header = None
        elif len(header) > _MOST_HEADER_LINES:
            raise FileFormatError(f"the segment header above line {line_number} never ends. Export the file again.")
        yield "\n"


def _timebase(segments: list[_Segment], column: int, *, timed: bool) -> Timebase:
    for before, after in pairwise(segments):
        if after.text("Delta_X", column) != before.text("Delta_X", column):
            raise FileFormatError(f"the sample rate changes at line {after.header[_TIMES].line}. Split the file there.")
    starts = [SegmentStart(each.count, each.text("X0", column), each.text("Time", column)) for each in segments]
    return segment_timebase(segments[0].text("Delta_X", column), starts, timed=timed)
