"""The alerts of a run that was stored before runs kept their alarms. Only its log shows them, and not their peaks."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any


def alerts_in_log(probes: Sequence[str], alerts: Sequence[tuple[datetime, str]]) -> list[dict[str, Any]]:
    """The first alert of each probe, as stored JSON, from the times and messages of a run's `alert` events."""
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for at, message in alerts:
        for probe in probes:
            beginnings = {
                f"Probe {probe} read ": "vibration",
                f"Sensor {probe} does not protect ": "settling",
                f"Sensor {probe} reads at ": "silent",
            }
            for cause in (cause for beginning, cause in beginnings.items() if message.startswith(beginning)):
                alarm = {"probe": probe, "kind": "alert", "cause": cause, "at": at.isoformat(), "message": message}
                found.setdefault((probe, cause), alarm)
    return list(found.values())
