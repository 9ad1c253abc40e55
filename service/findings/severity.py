"""The overall velocity of a stored run along its speeds, judged by the zones of ISO 20816."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.casing import HIGH_CUT_HZ, VelocityFilter
from analysis.casing.severity import Zone
from analysis.flags import Flag
from analysis.tracking import Track
from daq.files import Recording
from daq.units import parse_unit
from service.config.casing import Casing
from service.errors import InputError
from service.models import Model, ResultWarning, finite_or_none
from service.probes.trackers import tracked_channel
from service.progress import stage
from service.runs.data import RunData
from service.store.records import Run

_BLOCK_SAMPLES = 2**17
_USUAL_LOW_CUT_HZ = 10.0
_MOST_POINTS = 1500
_UNDER_READ = (Flag.CLIPPED | Flag.PROBE_OUT_OF_RANGE).value


class Severity(Model):
    velocity_mm_s_rms: float
    rpm: float
    zone: Zone


class ChannelSeverity(Model):
    name: str
    highest: Severity | None
    """At any measured speed."""
    operating: Severity | None
    """The highest in the rig's operating range, which is what the zones are meant for. Null if it was not measured."""
    velocity_mm_s_rms: list[float | None]
    """At each of the report's speeds."""


class SeverityReport(Model):
    band_hz: tuple[float, float]
    boundaries_mm_s: list[float]
    """A/B, B/C and C/D."""
    basis: str
    """Where the boundaries come from, and how far they apply."""
    rpm: list[float]
    channels: list[ChannelSeverity]
    warnings: list[ResultWarning]


def has_severity(run: Run) -> bool:
    return any(parse_unit(unit).derivative for unit in run.units)


@stage("Measuring the severity")
def run_severity(data: RunData) -> SeverityReport:
    """It is worked out from the raw recording, since the stored vectors hold only a few orders."""
    run = data.run
    if not has_severity(run):
        raise InputError(f"Run {run.id} has no accelerometer or velocity pickup, which overall velocity needs.")
    if not len(data.points):
        raise InputError(f"Run {run.id} has no points. Choose a run that got as far as measuring.")
    report: SeverityReport = data.lab.workers.run(_severity, run, data.points, data.recording_opener())
    return report


def _severity(run: Run, points: Track, opened: Callable[[], Recording]) -> SeverityReport:
    rig = run.config
    casing, low_cut_hz = (rig.casing, rig.low_cut_hz) if rig else (Casing(), _USUAL_LOW_CUT_HZ)
    points = points.select([each.name for each in run.channels if parse_unit(each.unit).derivative])
    with opened() as recording:
        band_hz = low_cut_hz, min(HIGH_CUT_HZ, recording.info.sample_rate_hz / 2)
        velocities = _velocities_mm_s_rms(recording, run, points, low_cut_hz)
    low_rpm, high_rpm = (rig and rig.speed.operating_rpm) or (np.inf, 0)
    operating = (points.rpm >= 0.99 * low_rpm) & (points.rpm <= 1.01 * high_rpm)

    def highest(values: NDArray[np.float64]) -> Severity | None:
        if np.isnan(values).all():
            return None
        at = np.nanargmax(values)
        return Severity(velocity_mm_s_rms=values[at], rpm=points.rpm[at], zone=casing.zones.zone_of(values[at]))

    groups = np.array_split(np.arange(len(points)), min(len(points), _MOST_POINTS))
    shown = [group[np.nan_to_num(velocities[:, group]).max(axis=0).argmax()] for group in groups]
    return SeverityReport(
        band_hz=band_hz,
        boundaries_mm_s=list(casing.zones.boundaries_mm_s),
        basis=_basis(casing),
        rpm=points.rpm[shown].round(1).tolist(),
        channels=[
            ChannelSeverity(
                name=name,
                highest=highest(row),
                operating=highest(np.where(operating, row, np.nan)),
                velocity_mm_s_rms=list(map(finite_or_none, row[shown].round(4))),
            )
            for name, row in zip(points.channels, velocities, strict=True)
        ],
        warnings=_clipped(points.channels, points.flags),
    )


def _velocities_mm_s_rms(recording: Recording, run: Run, points: Track, low_cut_hz: float) -> NDArray[np.float64]:
    """Shape (channels, points). NaN for a point that comes before the filter has settled."""
    rate_hz, units = recording.info.sample_rate_hz, {each.name: parse_unit(each.unit) for each in run.channels}
    probes = {probe.name: probe for probe in run.config.probes} if run.config else {}
    filters, scales = [], []
    for each in recording.select(points.channels).channels:
        probe, unit = probes.get(each.name), units[each.name]
        filters.append(VelocityFilter(rate_hz, (probe.rated.per if probe else unit).derivative, low_cut_hz=low_cut_hz))
        scales.append(1000 * unit.si * tracked_channel(each, probe).scale)
    edges = np.round(np.array([points.start_s, points.end_s]) * rate_hz).astype(int)
    energy, so_far = np.full((len(filters), *edges.shape), np.nan), np.zeros((len(filters), 1))
    next_sample, settling = -1, round(filters[0].settling_s * rate_hz)
    unsettled = np.zeros(len(points), bool)
    for block in recording.blocks(_BLOCK_SAMPLES, 0, int(edges.max()) + 1, channels=points.channels):
        if block.first_sample != next_sample:
            unsettled |= (edges[1] > next_sample) & (edges[0] < block.first_sample + settling)
        rows = zip(filters, scales, block.samples, strict=True)
        sums = so_far + np.cumsum([each.feed(scale * row) ** 2 for each, scale, row in rows], axis=1)
        inside = (edges >= block.first_sample) & (edges < block.end_sample)
        energy[:, inside] = sums[:, edges[inside] - block.first_sample]
        so_far, next_sample = sums[:, -1:], block.end_sample
    squares = (energy[:, 1] - energy[:, 0]) / np.maximum(edges[1] - edges[0], 1)
    return np.where(unsettled, np.nan, np.sqrt(squares))


def _basis(casing: Casing) -> str:
    if casing.zones_mm_s:
        return "The zones are the lab's own, from the rig's config. They apply to steady running."
    return (
        f"The zones are those of ISO 20816-3 for group {casing.iso_group} on a {casing.iso_support} support. They "
        "apply to steady running. The standard covers machines above 15 kW, so for a lab rig they are only a guide."
    )


def _clipped(names: Sequence[str], flags: NDArray[Any]) -> list[ResultWarning]:
    clipped = [name for name, row in zip(names, flags, strict=True) if (row & _UNDER_READ).any()]
    message = f"{', '.join(clipped)} clipped, so the true velocity is higher. Use a less sensitive sensor or input."
    return [ResultWarning(code="clipped", message=message)] if clipped else []
