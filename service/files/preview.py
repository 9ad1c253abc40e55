"""Read a file as an import would, and say what was understood. A file that is refused gets a preview too."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from analysis.conventions import amplitude_pp, lag_deg
from daq import FileFormatError
from daq.files import is_recording
from daq.files.tables.corrections import UNITS
from daq.files.tables.describe import describe_table
from daq.files.text.rows import head_of, printable
from service.config.rig import RigConfig
from service.errors import EXPLAINED_ERRORS
from service.files.load import load_measurement
from service.files.measurement import Measurement
from service.files.options import FileOptions
from service.files.preview_documents import ChannelPreview, ColumnPreview, ImportPreview, Understood
from service.files.preview_recording import RecordingPreviewer, looks_recorded
from service.files.tables import table_options

_MOST_POINTS = 400
_SHOWN_LINES = 12
_NO_SPEED = (
    "no column is a speed. In `columns`, give the speed, the amplitudes and the phases their roles. If the rows are "
    "samples against time, set `read_as` to recording."
)


def preview_file(path: Path, options: FileOptions, *, rig: RigConfig | None, shown_as: str) -> ImportPreview:
    preview = ImportPreview(file_name=shown_as, read_as="table", options=options)
    try:
        measurement = load_measurement(path, options, rig=rig, shown_as=shown_as, track=RecordingPreviewer(preview))
    except EXPLAINED_ERRORS as error:
        preview.problem = str(error)
    else:
        preview.warnings, preview.point_count = measurement.warnings, len(measurement.points)
        preview.speed_range_rpm = float(measurement.points.rpm.min()), float(measurement.points.rpm.max())
        preview.channels = _channels(measurement)
    if preview.read_as == "table":
        preview.columns = _table_columns(path, options)
        is_unknown = preview.problem and not any(each.role in ("amplitude", "re") for each in preview.columns)
        if is_unknown and not (options.read_as or options.columns) and looks_recorded(path, options):
            return preview_file(path, options.model_copy(update={"read_as": "recording"}), rig=rig, shown_as=shown_as)
        if preview.problem and preview.columns and all(each.role != "speed" for each in preview.columns):
            preview.problem = f"{shown_as}: {_NO_SPEED}"
    if not preview.columns:
        with suppress(FileFormatError):
            rows, delimiter = ([], "") if is_recording(path) else head_of(path, options.encoding)
            preview.first_lines = [printable(delimiter.join(row.cells)) for row in rows[:_SHOWN_LINES]]
    return preview


def _table_columns(path: Path, options: FileOptions) -> list[ColumnPreview]:
    return [
        ColumnPreview.model_validate(
            {
                "key": str(number),
                "header": column.header,
                "role": column.role.value,
                "role_source": column.role.source,
                "used": column.used,
                "settings": {
                    name: Understood.of(each, UNITS.get(column.role.value, ()) if name == "unit" else ())
                    for name, each in column.settings.items()
                },
                "cells": column.cells,
            }
        )
        for number, column in enumerate(describe_table(path, table_options(options)), 1)
    ]


def _channels(measurement: Measurement) -> list[ChannelPreview]:
    points, channels = measurement.points, []
    for name, vectors in zip(points.channels, points.order(1), strict=True):
        known = np.flatnonzero(np.isfinite(vectors))
        shown = known[:: max(1, -(-len(known) // _MOST_POINTS))]
        channels.append(
            ChannelPreview(
                name=name,
                unit=measurement.units[name],
                rpm=points.rpm[shown].tolist(),
                amplitude_pp=amplitude_pp(vectors[shown]).tolist(),
                phase_lag_deg=lag_deg(vectors[shown]).tolist() if measurement.has_phase else None,
            )
        )
    return channels
