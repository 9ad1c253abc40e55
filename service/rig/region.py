"""Watches the acceptance region. Protection does not depend on it, even if it is slow, fails or hangs."""

import logging
from collections.abc import Sequence
from concurrent.futures import Future, wait
from functools import partial

from analysis.acceptance import Comparison, Departure, Reference, RegionWatch
from analysis.tracking import Track
from service.config.rig import RigConfig
from service.rig.background import in_thread
from service.rig.journal import Journal
from service.rig.region_status import RegionStatus, departure_message, mismatch, newest_status, not_judged
from service.store.records import Alarm, MountedWeight, ReferenceRun, now

_EVERY_S = 0.5
_HUNG_S = 10.0
_RECENT_WINDOWS = 150
_NO_SPEED = not_judged("no_speed", "The rotor is at rest, or its speed is not known yet.")
ACTUATED = not_judged("actuators", "The actuators of a slow-speed job move the vectors.")
UNFORCED_KINDS = ("ramp", "steps", "coast_down", "hold", "follow", "import")


class RegionMonitor:
    """Revolutions are judged twice a second on a thread of their own, and only one batch at a time.

    A rig on the wall clock never waits for it. A simulator or a file has its own clock, so there acquisition waits,
    and a simulation repeats exactly. Only the acquisition thread calls it, but any may read the attributes.

    Attributes:
        status: None without a reference.
        recent: The newest windows, while the rotor turns and is judged.
        alarms: The vectors that have left the region in the newest batch.
    """

    def __init__(self, rig: RigConfig, journal: Journal, *, waits: bool) -> None:
        self._rig, self._journal, self._waits = rig, journal, waits
        self._units = {probe.name: probe.unit for probe in rig.probes}
        self._run: tuple[int, float, bool] | None = None
        self._weights: Sequence[MountedWeight] = ()
        self.alarms: list[Alarm] = []
        self.use(None)

    def use(self, reference: ReferenceRun | None) -> None:
        self.reference = reference
        self._model = Reference.from_plain(reference.model) if reference else None
        self._mismatch = reference and mismatch(reference, self._rig, self._weights)
        self._failure: RegionStatus | None = None
        self._restart()

    def set_weights(self, weights: Sequence[MountedWeight]) -> None:
        """For the ledger's thread. The ledger's lock keeps it apart from `use`."""
        self._weights = weights
        self._mismatch = self.reference and mismatch(self.reference, self._rig, weights)

    @property
    def status(self) -> RegionStatus | None:
        return (self._obstacle() or self._status) if self.reference else None

    def begin_run(self, run_id: int, kind: str, began_s: float) -> None:
        """Each run tries again after a failure."""
        self._run, self._failure, self.alarms = (run_id, began_s, kind not in UNFORCED_KINDS), None, []

    def end_run(self) -> None:
        self._run = None

    def take(self, revolutions: Track, time_s: float, *, turning: bool) -> None:
        """Call once a block."""
        if self._model is None:
            return
        if self._obstacle() is not None:
            self._restart()
            return
        try:
            self._follow(self._model, revolutions, time_s, turning)
        except Exception as error:
            message = f"The acceptance region failed ({error!r}). Protection works as usual. The next run tries again."
            self._failure = not_judged("failed", message)
            self._restart()
            self._journal.log("region_failed", message, run_id=self._run and self._run[0], level=logging.WARNING)

    def lose_samples(self) -> None:
        self._restart()

    def _restart(self) -> None:
        self._watch: RegionWatch | None = None
        self._waiting: list[Track] = []
        self._pending: Future[Comparison] | None = None
        self._asked_s = 0.0
        self._rest()

    def _rest(self) -> None:
        self._status = _NO_SPEED
        self.recent: Comparison | None = None
        self.alarms = []

    def _obstacle(self) -> RegionStatus | None:
        run = self._run
        return self._mismatch or self._failure or (ACTUATED if run and run[2] else None)

    def _follow(self, model: Reference, revolutions: Track, time_s: float, turning: bool) -> None:
        if len(revolutions):
            self._waiting.append(revolutions)
        if self._pending is None and self._waiting and time_s >= self._asked_s + _EVERY_S:
            self._watch = self._watch or RegionWatch(model)
            self._pending = in_thread("region", partial(_judge, self._watch, self._waiting))
            self._waiting, self._asked_s = [], time_s
        if self._pending is None:
            if not (turning or self._waiting):
                self._rest()
        elif wait([self._pending], _HUNG_S if self._waits else 0).done:
            judged, self._pending = self._pending.result(), None
            self._show(judged)
        elif self._waits or time_s > self._asked_s + _HUNG_S:
            raise TimeoutError(f"no answer in {_HUNG_S:g} s")

    def _show(self, judged: Comparison) -> None:
        if not len(judged) or self.reference is None:
            return
        recent = Comparison.join([self.recent, judged]) if self.recent else judged
        self.recent = recent.take(range(len(recent))[-_RECENT_WINDOWS:])
        self._status = newest_status(judged, self._units, self.reference.run_id)
        self.alarms = [self._alarm(each, self.reference.run_id) for each in judged.departures()]

    def _alarm(self, found: Departure, reference_run_id: int) -> Alarm:
        unit = self._units[found.channel]
        return Alarm(
            probe=found.channel,
            kind="region",
            cause="vector_changed",
            order=found.order,
            message=departure_message(found, unit, reference_run_id),
            peak=found.change_pp,
            limit=found.limit_pp,
            unit=unit,
            measure="pp",
            peak_rpm=found.rpm,
            peak_at=now(),
            peak_time_s=max(found.time_s - self._run[1], 0) if self._run else None,
        )


def _judge(watch: RegionWatch, revolutions: list[Track]) -> Comparison:
    return watch.feed(Track.join(revolutions))
