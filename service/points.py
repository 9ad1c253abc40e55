"""Tracked points as JSON, and as a response table that reads back whole."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from analysis.conventions import amplitude_pp, lag_deg
from analysis.flags import flag_names
from analysis.tracking import Track
from daq.files import as_text_cell
from service.models import Model, ResultWarning

__all__ = ["PointsDocument", "points_csv", "points_document"]

Units = Mapping[str, str] | Sequence[str]
"""By channel name, or in the order of the channels."""

DIRECTIONS: tuple[Literal["steady", "up", "down"], ...] = ("steady", "up", "down")  # Indexed by 0, 1 and -1.


class OrderVector(Model):
    order: float
    amplitude_pp: float | None
    phase_lag_deg: float | None


class Point(Model):
    """The 1X vector of one revolution or speed step. What is not known is null."""

    rpm: float
    time_s: float | None
    """The middle of the point, from the first sample."""
    amplitude_pp: float
    phase_lag_deg: float | None
    """Null for an imported table of amplitudes, and for a recording without a keyphasor."""
    flags: list[str]
    """Empty means trustworthy."""
    direction: Literal["up", "down", "steady"]
    turns: int
    """How many revolutions it averages; 0 where not known."""
    uncertainty_pp: float | None
    """The RMS error of the 1X vector, on the scale of `amplitude_pp`."""
    direct_pp: float | None
    """The unfiltered peak-to-peak."""
    mean: float | None
    """The signal's mean, which for a proximity probe is the gap."""
    orders: list[OrderVector]
    """The other orders."""


class ChannelPoints(Model):
    name: str
    unit: str
    """Empty where a file does not say."""
    points: list[Point]


class PointsDocument(Model):
    channels: list[ChannelPoints]
    warnings: list[ResultWarning] = []


def points_document(
    track: Track, units: Units, warnings: Iterable[ResultWarning] = (), *, has_phase: bool = True
) -> PointsDocument:
    channels = []
    for row, name in enumerate(track.channels):
        columns, orders = _columns(track, row)
        del columns["duration_s"]
        if not has_phase:
            columns["phase_lag_deg"] = unknown = [None] * len(columns["rpm"])
            orders = {order: (sizes, unknown) for order, (sizes, _) in orders.items()}
        per_order = [
            [{"order": order, "amplitude_pp": size, "phase_lag_deg": lag} for size, lag in zip(*pair, strict=True)]
            for order, pair in orders.items()
        ]
        columns["orders"] = list(zip(*per_order, strict=True)) or [()] * len(columns["rpm"])
        points = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
        channels.append({"name": name, "unit": _unit(units, name, row), "points": points})
    # One validation of plain dictionaries is several times faster than building each model.
    return PointsDocument.model_validate({"channels": channels, "warnings": list(warnings)})


def points_csv(track: Track, units: Units, *, has_phase: bool = True) -> str:
    """A row for each channel and point. Units are spelt in ASCII, which every spreadsheet opens alike."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row, name in enumerate(track.channels):
        columns, orders = _columns(track, row)
        columns["flags"] = [" ".join(flags) for flags in columns["flags"]]
        if not has_phase:
            del columns["phase_lag_deg"]
        for order, (sizes, lags) in orders.items():
            columns[f"amplitude_{order:g}x_pp"] = sizes
            if has_phase:
                columns[f"phase_{order:g}x_lag_deg"] = lags
        if row == 0:
            writer.writerow(["channel", *columns, "unit"])
        label, unit = as_text_cell(name), as_text_cell(_unit(units, name, row).replace("µ", "u").replace("²", "^2"))
        for values in zip(*columns.values(), strict=True):
            writer.writerow([label, *(f"{each:.10g}" if isinstance(each, float) else each for each in values), unit])
    return text.getvalue()


def _unit(units: Units, name: str, row: int) -> str:
    return units[name] if isinstance(units, Mapping) else units[row]


def _columns(track: Track, row: int) -> tuple[dict[str, list[Any]], dict[float, tuple[list[Any], list[Any]]]]:
    """One channel's fields, and the amplitudes and lags of its other orders, at the points where it has a 1X."""
    at = np.isfinite(track.order(1)[row]) & np.isfinite(track.rpm)
    vectors = dict(zip(track.orders, track.vectors[row][:, at], strict=True))
    orders = {order: (listed(amplitude_pp(each)), listed(lag_deg(each))) for order, each in vectors.items()}
    sizes, lags = orders.pop(1)
    bits = track.flags[row, at].tolist()
    names = {each: flag_names(each) for each in set(bits)}
    columns = {
        "rpm": listed(track.rpm[at]),
        "time_s": listed(track.time_s[at]),
        "amplitude_pp": sizes,
        "phase_lag_deg": lags,
        "flags": [names[each] for each in bits],
        "direction": [DIRECTIONS[each] for each in track.direction[at].tolist()],
        "turns": track.turns[at].tolist(),
        "duration_s": listed((track.end_s - track.start_s)[at]),
        "uncertainty_pp": listed(amplitude_pp(track.sigma[row, at])),
        "direct_pp": listed(track.direct_pp[row, at]),
        "mean": listed(track.mean[row, at]),
    }
    return columns, orders


def listed(values: NDArray[np.float64]) -> list[Any]:
    """JSON has no NaN."""
    known = np.isfinite(values)
    entries: list[Any] = (values if known.all() else np.where(known, values, np.array(None))).tolist()
    return entries
