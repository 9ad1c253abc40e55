"""The peaks of one run. The list of runs, the run's page, its report and its job all show these figures."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from analysis import AnalysisError
from analysis.balancing import BalanceRun, compensated_curve
from service.balancing.curves import peak_of
from service.balancing.results import Peak
from service.models import Model
from service.probes.units import casing_of, leading_unit
from service.runs.data import RunData


class Peaks(Model):
    largest: Peak
    channels: list[Peak]
    """The peak of each channel that has readings."""


class RunPeaks(Model):
    """The largest 1X over all the speeds of a run."""

    uncompensated: Peaks | None
    """Of the points as they were measured. Its largest is the run's `peak_pp`, unless the run is `compensated`."""
    compensated: Peaks | None
    """Less slow roll and without flagged readings, as a balancing job reads the run. Null without a slow roll."""


def run_peaks(data: RunData) -> RunPeaks:
    run, points = data.run, data.points
    stored, compensated = (
        _peaks(data, points.rpm, points.order(1), compensated=run.compensated) if len(points) else None,
        None,
    )
    if run.compensated:
        return RunPeaks(uncompensated=None, compensated=stored)
    if stored and run.has_phase:
        with suppress(AnalysisError):
            curve = compensated_curve(BalanceRun(data.response(), slow_roll=data.slow_roll()))
            compensated = _peaks(data, curve.rpm, curve.z, compensated=True)
    return RunPeaks(uncompensated=stored, compensated=compensated)


def _peaks(data: RunData, rpm: NDArray[np.float64], z: NDArray[np.complex128], *, compensated: bool) -> Peaks | None:
    rows = zip(data.run.channels, z, strict=True)
    names = {each.name for each in data.run.channels if compensated} - {*casing_of(data.run.config)}
    found = [peak_of([each.name], [each.unit], rpm, row[None], names) for each, row in rows if np.isfinite(row).any()]
    unit = leading_unit([each.unit for each in found])
    leading = [each for each in found if each.unit == unit]
    return Peaks(largest=max(leading, key=lambda peak: peak.amplitude_pp), channels=found) if found else None
