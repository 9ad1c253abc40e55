"""The runs that people are looking at, kept in memory so that the speed cursor moves without a wait."""

import threading
from collections.abc import Hashable

from service.lab import Lab
from service.plots.signals import Signals
from service.plots.vectors import CursorPoints, cursor_points
from service.runs.data import RunData

_MOST_RUNS = 2


class ViewedRun:
    def __init__(self, data: RunData) -> None:
        self.data = data
        self._guard = threading.Lock()
        self._signals: Signals | None = None
        self._points: dict[bool, CursorPoints] = {}

    def signals(self) -> Signals:
        self.data.recording()  # It may have been pruned since it was read.
        with self._guard:
            self._signals = self._signals or Signals(self.data, hold=self.data.run.status != "running")
            return self._signals

    def cursor_points(self, whole_run: bool) -> CursorPoints:
        if whole_run not in self._points:
            self._points[whole_run] = cursor_points(self.data, whole_run)
        return self._points[whole_run]


class ViewedRuns:
    """Drops the run that was looked at longest ago."""

    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._kept: dict[Hashable, ViewedRun] = {}

    def get(self, lab: Lab, run_id: int) -> ViewedRun:
        data = RunData.of(lab, run_id)
        run = data.run
        if run.status == "running":
            return ViewedRun(data)
        # A run that was stopped goes on growing until the rotor is at rest.
        state = (run.id, run.uid, run.point_count, lab.store.runs.chunk_count(run))
        with self._guard:
            self._kept[state] = viewed = self._kept.pop(state, None) or ViewedRun(data)
            self._kept = dict(list(self._kept.items())[-_MOST_RUNS:])
            return viewed
