"""Recordings and response tables, as people and instruments save them."""

from daq.files.corrections import ColumnOptions
from daq.files.formats import column_names, is_recording, open_recording
from daq.files.reading import Note
from daq.files.recordings.export import recording_csv
from daq.files.recordings.recording import Recording
from daq.files.recordings.writer import RecordingWriter
from daq.files.tables.model import Table, TableOptions
from daq.files.tables.read import is_table, read_table
from daq.files.text.encoding import as_text_cell, decode_text
from daq.units import micrometres_per, tidy_unit

__all__ = [
    "ColumnOptions",
    "Note",
    "Recording",
    "RecordingWriter",
    "Table",
    "TableOptions",
    "as_text_cell",
    "column_names",
    "decode_text",
    "is_recording",
    "is_table",
    "micrometres_per",
    "open_recording",
    "read_table",
    "recording_csv",
    "tidy_unit",
]
