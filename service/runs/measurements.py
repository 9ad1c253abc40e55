"""A stored run in the form of a loaded file, so that one analysis serves both."""

from dataclasses import replace

from analysis import AnalysisError
from analysis.tracking import compensate
from service.errors import InputError
from service.files import Measurement
from service.models import ResultWarning
from service.runs.data import RunData


def raw_measurement(data: RunData) -> Measurement:
    """All that the shaft went through: the revolutions include the approach and the run-down."""
    run = data.run
    revolutions = data.revolutions if len(data.revolutions) else None
    points = data.points if len(data.points) else revolutions
    if points is None:
        raise InputError(f"Run {run.id} has no points. Choose a run in which the shaft turned.")
    units = {channel.name: channel.unit for channel in run.channels}
    return Measurement(units, points, revolutions, list(run.warnings), run.has_phase, rig=run.config)


def compensated_measurement(data: RunData, slow_roll_rpm: tuple[float, float] | None = None) -> Measurement:
    """Less the runout. A bare file stays as it was read unless a range is given, as on the command line."""
    raw = raw_measurement(data)
    if data.run.config is None and slow_roll_rpm is None:
        return raw
    try:
        slow_roll = data.slow_roll(slow_roll_rpm)
    except AnalysisError:
        if slow_roll_rpm is not None:
            raise
        message = (
            "The run has no slow roll, so runout counts as bending. "
            "Start slower, or set speed.slow_roll_rpm in the rig's config."
        )
        return replace(raw, warnings=[*raw.warnings, ResultWarning(code="no_slow_roll", message=message)])
    return replace(
        raw,
        points=compensate(raw.points, slow_roll),
        revolutions=raw.revolutions and compensate(raw.revolutions, slow_roll),
        slow_roll=slow_roll,
    )
