"""The rig's event log. Writing to it never waits for the database."""

import logging

from service.rig.recorder import Recorder
from service.store.changes import Latched, Logged
from service.store.records import Event, Trip

_log = logging.getLogger(__name__)


class Journal:
    def __init__(self, rig: str, recorder: Recorder) -> None:
        self._rig = rig
        self._recorder = recorder

    def log(
        self, kind: str, message: str, *, actor: str | None = None, run_id: int | None = None, level: int = logging.INFO
    ) -> None:
        event = Event(rig=self._rig, kind=kind, message=message, actor=actor, run_id=run_id)
        self._recorder.post(Logged(event=event))
        # On the recorder's thread, because a console that nobody reads blocks whoever writes to it.
        details = {"event": kind, "rig": self._rig, "actor": actor, "run_id": run_id}
        self._recorder.defer(lambda: _log.log(level, "%s", message, extra=details))

    def alarm(self, message: str, *, run_id: int | None) -> None:
        self.log("stop_by_hand", message, run_id=run_id, level=logging.CRITICAL)

    def latch(self, trip: Trip) -> None:
        self._recorder.post(Latched(rig=self._rig, trip=trip))
        self.log("tripped", f"{trip.cause}: {trip.message}", run_id=trip.run_id)

    def unlatch(self, trip: Trip, actor: str, peaks: str) -> None:
        self._recorder.post(Latched(rig=self._rig, trip=None))
        message = f"The {trip.cause} trip was acknowledged. {peaks}".strip()
        self.log("acknowledged", message, actor=actor, run_id=trip.run_id)
