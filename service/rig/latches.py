"""Alarms outlast their cause: on the rig until they are acknowledged, and on their run for good."""

from collections.abc import Iterable, Sequence

from service.rig.journal import Journal
from service.rig.recorder import Recorder
from service.store.changes import Alarmed
from service.store.records import Alarm, LatchedAlarm, Run, Trip

_STORED_EVERY_S = 1.0
"""While a peak is still rising. An alarm that begins or ends is stored at once."""
_EVENTS = {"alert": "alert", "region": "region_alert"}
_Key = tuple[str, str, str, float | None]


def _key(alarm: Alarm) -> _Key:
    """A probe trips only once, even if the cause changes as the vibration leaves its range."""
    return alarm.probe, alarm.kind, "" if alarm.kind == "trip" else alarm.cause, alarm.order


def _is_worse(alarm: Alarm, kept: Alarm) -> bool:
    return alarm.cause == kept.cause and alarm.share_of_limit > kept.share_of_limit


class Latches:
    """Only the acquisition thread calls it. It waits for nothing.

    Attributes:
        latched: What the operator has not acknowledged, and what still lasts.
    """

    def __init__(self, rig: str, recorder: Recorder, journal: Journal, stored: Iterable[LatchedAlarm]) -> None:
        self._rig, self._recorder, self._journal = rig, recorder, journal
        unacknowledged = (each.model_copy(update={"active": False}) for each in stored if not each.acknowledged)
        self._of_rig = {_key(each): each for each in unacknowledged}
        self._of_run: dict[_Key, Alarm] = {}
        self._brief: dict[_Key, Alarm] = {}
        self._run: Run | None = None
        self._unstored = False
        self._stored_s = 0.0

    @property
    def latched(self) -> tuple[LatchedAlarm, ...]:
        return tuple(self._of_rig.values())

    def begin_run(self, run: Run) -> None:
        self.store()
        self._run, self._of_run, self._brief = run, {}, {}

    def end_run(self) -> list[Alarm]:
        """Returns the peak of each probe that passed its alert level, but too briefly for any alarm."""
        self.store()
        tripped = {each.probe for each in self._of_run.values() if each.kind == "trip"}
        brief = [each for each in self._brief.values() if each.probe not in tripped]
        self._run, self._of_run, self._brief = None, {}, {}
        return brief

    def observe(self, active: Sequence[Alarm], now_s: float, brief: Sequence[Alarm] = ()) -> list[Alarm]:
        """Take all the alarms whose cause holds now, and return those that have just begun.

        A `brief` rise above the level raises no alert, but it counts for the peak of one. Beats give such rises.
        """
        for alarm in brief:
            self._keep_brief(_key(alarm), alarm)
        present = {_key(each): self._with_earlier_peak(each) for each in active}
        begun = [each for key, each in present.items() if key not in self._of_rig or not self._of_rig[key].active]
        ended = [key for key, each in self._of_rig.items() if each.active and key not in present]
        # A changed vector leaves its region many times along a ramp, and once is enough for the log.
        known = [key for key in self._of_rig if self._run is None or key in self._of_run]
        begun = [each for each in begun if each.kind != "region" or _key(each) not in known]
        for key, alarm in present.items():
            self._keep_on_rig(key, alarm)
            self._keep_on_run(key, alarm)
        for key in ended:
            self._end(key)
        if begun or ended or now_s >= self._stored_s + _STORED_EVERY_S:
            self._stored_s = now_s
            self.store()
        for alarm in begun:
            if alarm.kind in _EVENTS:  # The rig's trip is logged, with or without a probe.
                self._journal.log(_EVENTS[alarm.kind], alarm.message, run_id=self._run_id)
        return begun

    def acknowledge(self, actor: str, trip: Trip | None = None) -> None:
        """All the alerts, and with the rig's `trip` also those of the probes.

        An alert that still lasts stays, as acknowledged, until it ends.
        """
        chosen = {
            key: each for key, each in self._of_rig.items() if not each.acknowledged and (trip or each.kind != "trip")
        }
        for key, alarm in chosen.items():
            self._unstored = True
            if alarm.active:
                self._of_rig[key] = alarm.model_copy(update={"acknowledged": True})
            else:
                del self._of_rig[key]
        self.store()
        peaks = " ".join(each.message for each in chosen.values())
        if trip is not None:
            self._journal.unlatch(trip, actor, peaks)
        elif chosen:
            run_id = max(filter(None, (each.run_id for each in chosen.values())), default=None)
            self._journal.log("acknowledged", f"The alerts were acknowledged. {peaks}", actor=actor, run_id=run_id)

    def store(self) -> None:
        if self._unstored:
            self._unstored = False
            run_uid, of_run = self._run.uid if self._run else None, list(self._of_run.values())
            self._recorder.post(Alarmed(rig=self._rig, latched=list(self.latched), run_uid=run_uid, of_run=of_run))

    @property
    def _run_id(self) -> int | None:
        return self._run.id if self._run else None

    def _keep_brief(self, key: _Key, alarm: Alarm) -> None:
        if (kept := self._of_rig.get(key)) and _is_worse(alarm, kept):
            self._of_rig[key] = LatchedAlarm.copied_from(alarm, run_id=self._run_id, at=kept.at)
            self._unstored = True
        if key in self._of_run:
            self._keep_on_run(key, alarm)
        elif self._run is not None and (key not in self._brief or _is_worse(alarm, self._brief[key])):
            self._brief[key] = alarm

    def _with_earlier_peak(self, alarm: Alarm) -> Alarm:
        earlier = self._brief.pop(_key(alarm), None)
        return earlier.model_copy(update={"at": alarm.at}) if earlier and _is_worse(earlier, alarm) else alarm

    def _keep_on_rig(self, key: _Key, alarm: Alarm) -> None:
        kept = self._of_rig.get(key)
        if kept is None or _is_worse(alarm, kept):
            earlier = {"at": kept.at, "acknowledged": kept.acknowledged} if kept else {}
            self._of_rig[key] = LatchedAlarm.copied_from(alarm, run_id=self._run_id, active=True, **earlier)
        elif not kept.active:
            self._of_rig[key] = kept.model_copy(update={"active": True})
        self._unstored |= self._of_rig[key] is not kept

    def _keep_on_run(self, key: _Key, alarm: Alarm) -> None:
        kept = self._of_run.get(key)
        if self._run is not None and (kept is None or _is_worse(alarm, kept)):
            self._of_run[key] = alarm.model_copy(update={"at": kept.at}) if kept else alarm
            self._unstored = True

    def _end(self, key: _Key) -> None:
        self._unstored = True
        alarm = self._of_rig[key]
        if alarm.acknowledged:  # Its peak may have risen since then, and outside a run only the log keeps it.
            del self._of_rig[key]
            self._journal.log("alert_ended", f"An acknowledged alert has ended. {alarm.message}", run_id=alarm.run_id)
        else:
            self._of_rig[key] = alarm.model_copy(update={"active": False})
