"""Prometheus metrics. They are read from memory, so they answer while the database is down."""

import math
from collections.abc import Iterator

from fastapi import APIRouter, Response
from prometheus_client import CollectorRegistry, Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from service.api.dependencies import LabDep
from service.api.probe_metrics import probe_metrics
from service.lab import Lab
from service.rig.recorder import BYTES_PER_MB, free_mb

router = APIRouter(tags=["service"])
_MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_COUNTED = {
    "samples": "Samples acquired on each channel.",
    "gaps": "Times that the source lost samples.",
    "lost_samples": "Samples lost on each channel.",
    "alerts": "Vibration alerts.",
    "region_alerts": "Times that a vector left the acceptance region.",
}


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def get_metrics(lab: LabDep) -> Response:
    """Speed, vibration, alarms and the service's health, for Prometheus. A read-only token is enough."""
    registry = CollectorRegistry()
    registry.register(_LabCollector(lab))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=_MEDIA_TYPE)


class _LabCollector(Collector):
    def __init__(self, lab: Lab) -> None:
        self._lab = lab

    def collect(self) -> Iterator[Metric]:
        yield from self._counters()
        yield from self._webhook()
        yield from probe_metrics(self._lab.rig, self._lab.engine.snapshot)
        for name, (value, meaning) in self._gauges().items():
            yield GaugeMetricFamily(f"rotorscope_{name}", meaning, float(value))

    def _counters(self) -> Iterator[Metric]:
        counts = self._lab.engine.acquisition.counts.copy()
        for name, meaning in _COUNTED.items():
            yield CounterMetricFamily(f"rotorscope_{name}", meaning, counts[name])
        trips = CounterMetricFamily("rotorscope_trips", "Protection trips.", labels=["cause"])
        # A series that first appears at 1 shows no increase, so the commonest cause is always there.
        for key in sorted({"trip:vibration", *(key for key in counts if key.startswith("trip:"))}):
            trips.add_metric([key.removeprefix("trip:")], counts[key])
        yield trips
        refused = self._lab.outbox.refused
        yield CounterMetricFamily("rotorscope_store_refused_batches", "Batches that could not be stored.", refused)

    def _webhook(self) -> Iterator[Metric]:
        if (webhook := self._lab.webhook) is None:
            return
        messages = CounterMetricFamily("rotorscope_webhook_messages", "Messages of the webhook.", labels=["result"])
        for result, count in webhook.counts.items():
            messages.add_metric([result], count)
        yield messages
        yield GaugeMetricFamily("rotorscope_webhook_up", "0 after a failed attempt.", float(webhook.problem is None))
        yield GaugeMetricFamily("rotorscope_webhook_backlog_messages", "Messages that wait.", webhook.backlog)

    def _gauges(self) -> dict[str, tuple[float, str]]:
        lab, snapshot = self._lab, self._lab.engine.snapshot
        age_s = snapshot.readings.age_s if snapshot.readings else math.nan
        return {
            "store_backlog_batches": (lab.outbox.backlog, "Batches of changes waiting for the database."),
            "recorder_backlog_bytes": (lab.recorder.backlog_bytes, "Samples waiting for the disk."),
            "database_up": (lab.outbox.outage is None, "1 while the database takes changes."),
            "source_up": (snapshot.source_problem is None, "0 while the sample source has a problem."),
            "drive_up": (snapshot.drive_problem is None, "0 while the drive has a problem."),
            "disk_free_bytes": (free_mb(lab.recordings_dir) * BYTES_PER_MB, "Free space for recordings."),
            "run_active": (snapshot.run_id is not None, "1 during a run."),
            "tripped": (snapshot.trip is not None, "1 until a trip is acknowledged."),
            "stop_by_hand": (snapshot.stop_by_hand is not None, "1 while the operator must stop the motor."),
            "sample_age_seconds": (age_s, "The age of the newest sample; NaN without samples."),
            "speed_rpm": ((snapshot.readings and snapshot.readings.speed_rpm) or 0, "0 without keyphasor pulses."),
            "analyses_under_way": (lab.workers.under_way, "Fits and imports running or waiting."),
        }
