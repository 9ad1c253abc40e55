"""Each probe's readings and alarms as Prometheus metrics. A reading that is not known has no series."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily

from analysis.conventions import amplitude_pp, lag_deg
from service.config.rig import RigConfig
from service.models import finite_or_none
from service.rig.snapshot import Snapshot
from service.rig.state import probe_levels, probe_state
from service.store.records import AlarmKind

_STATES = ("ok", "alert", "trip", "not_ok")
_FAMILIES = {
    "direct_pp": (["unit"], "Unfiltered peak-to-peak."),
    "amplitude_pp": (["order", "unit"], "Of the latest revolution, uncompensated."),
    "phase_lag_degrees": (["order"], "Of the latest revolution, uncompensated."),
    "level": (["unit", "measure"], "What the alert and trip levels are compared with."),
    "alert_level": (["unit", "measure"], "From the config."),
    "trip_level": (["unit", "measure"], "From the config."),
    "gap_volts": ([], "A proximity probe's mean voltage."),
    "bias_volts": ([], "An IEPE sensor's mean voltage."),
    "velocity_mm_s_rms": ([], "A casing sensor's overall velocity."),
    "alarm": (["state"], "1 for the probe's state at this moment."),
    "alarm_latched": (["kind"], "1 until an alarm has ended and has been acknowledged."),
}
_Series = tuple[str, list[str], float | None]


def probe_metrics(rig: RigConfig, snapshot: Snapshot) -> Iterator[Metric]:
    families = {
        name: GaugeMetricFamily(f"rotorscope_probe_{name}", meaning, labels=["probe", *labels])
        for name, (labels, meaning) in _FAMILIES.items()
    }
    for index, levels in enumerate(probe_levels(rig)):
        latched = {each.kind for each in snapshot.alarms if each.probe == levels.name}
        scale = [levels.unit, levels.measure]
        series: list[_Series] = [
            ("alert_level", scale, levels.alert),
            ("trip_level", scale, levels.trip),
            *(("alarm_latched", [kind], kind in latched) for kind in get_args(AlarmKind)),
            *_readings(rig, snapshot, index, scale),
        ]
        for name, labels, value in series:
            if (known := finite_or_none(value)) is not None:
                families[name].add_metric([levels.name, *labels], known)
    yield from families.values()


def _readings(rig: RigConfig, snapshot: Snapshot, index: int, scale: list[str]) -> Iterator[_Series]:
    if (readings := snapshot.readings) is None:
        return
    state = probe_state(rig, readings, index)
    yield "direct_pp", [state.unit], state.direct_pp
    yield "level", scale, state.level
    yield "gap_volts", [], state.gap_v
    yield "bias_volts", [], state.bias_v
    yield "velocity_mm_s_rms", [], state.velocity_mm_s_rms
    yield from (("alarm", [each], each == state.alarm) for each in _STATES)
    if state.amplitude_pp is not None:
        latest = readings.revolutions[-1]
        for order, vector in zip(latest.orders, latest.vectors[index, :, -1], strict=True):
            yield "amplitude_pp", [f"{order:g}", state.unit], amplitude_pp(vector)
            # A fraction of running speed has no phase against the keyphasor, and equal marks give none at all.
            if order % 1 == 0 and rig.keyphasor.has_zero:
                yield "phase_lag_degrees", [f"{order:g}"], lag_deg(vector)
