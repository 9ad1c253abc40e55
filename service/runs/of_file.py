"""A file that was read, as the record of a run."""

from service.config.rig import RigConfig
from service.files import FileOptions, Measurement
from service.store.records import Run, RunChannel, now


def run_of(measurement: Measurement, options: FileOptions, rig_name: str, config: RigConfig | None) -> Run:
    """The record of a file as a run, not yet stored."""
    points = measurement.points
    return Run(
        rig=rig_name,
        kind="import",
        status="completed",
        ended_at=now(),
        channels=[RunChannel(name=name, unit=measurement.units[name]) for name in points.channels],
        orders=list(points.orders),
        has_phase=measurement.response.has_phase,
        profile={"kind": "import", "options": options.model_dump(mode="json", exclude_defaults=True)},
        config=config or measurement.rig,
        warnings=measurement.warnings,
    )
