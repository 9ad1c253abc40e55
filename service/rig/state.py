"""The rig's present state as a JSON document."""

from collections.abc import Sequence
from typing import Literal, Protocol, get_args

from analysis.casing.severity import Zone
from analysis.conventions import amplitude_pp, lag_deg
from analysis.flags import flag_names
from service.config.rig import RigConfig
from service.models import Model, finite_or_none
from service.rig.devices import Devices
from service.rig.foresight import CriticalAhead
from service.rig.region_status import RegionStatus
from service.rig.snapshot import Readings, Snapshot
from service.store.outbox import Outbox
from service.store.records import AlarmKind, LatchedAlarm, Trip

_StateName = Literal["idle", "turning", "running", "tripped", "disconnected"]


class ProbeState(Model):
    """Raw values: nothing is compensated. For a casing sensor, the fields in µm and `gap_v` are null."""

    name: str
    alarm: Literal["ok", "alert", "trip", "not_ok"]
    """At this moment."""
    latched: AlarmKind | None = None
    """The worst of this probe's entries in the rig's `alarms`."""
    direct_um_pp: float | None
    gap_v: float | None
    amplitude_um_pp: float | None = None
    """1X of the latest revolution; null while the rotor is not turning."""
    phase_lag_deg: float | None = None
    flags: list[str] = []
    unit: str = "µm"
    """Of `direct_pp`, `amplitude_pp` and `level`."""
    direct_pp: float | None = None
    amplitude_pp: float | None = None
    level: float | None = None
    """What the alert and trip levels are compared with: `direct_pp`, or the RMS where they are given so."""
    velocity_mm_s_rms: float | None = None
    """A casing sensor's overall velocity over the last half second, from the low cut to 1000 Hz."""
    zone: Zone | None = None
    """Of that velocity."""
    bias_v: float | None = None
    """Of an IEPE sensor on a DC-coupled input."""
    settling: bool = False
    """It has just been switched on, and has no readings yet."""


class ProbeLevels(Model):
    """What the config comes to for one probe. Levels are in `unit`."""

    name: str
    kind: Literal["proximity", "velocity", "acceleration"]
    """What the sensor measures, before any integration."""
    unit: str
    measure: Literal["pp", "rms"]
    """Of `alert` and `trip`."""
    alert: float
    trip: float
    accept_pp: float
    """The largest 1X that counts as balanced."""
    low_cut_hz: float | None
    """Of a casing sensor's direct amplitude, RMS and overall velocity."""


def probe_levels(rig: RigConfig) -> list[ProbeLevels]:
    return [
        ProbeLevels(
            name=probe.name,
            kind=("proximity", "velocity", "acceleration")[probe.rated.per.derivative],
            unit=probe.unit,
            measure="rms" if rig.trip_level(probe).rms else "pp",
            alert=rig.alert_level(probe).value,
            trip=rig.trip_level(probe).value,
            accept_pp=rig.judged_level_pp(probe),
            low_cut_hz=rig.low_cut_hz if probe.is_casing else None,
        )
        for probe in rig.probes
    ]


class RigState(Model):
    name: str
    state: _StateName
    """`turning` is a rotor in motion outside any run."""
    simulated: bool
    can_drive: bool
    at_rest: bool
    rpm: float | None
    """From the keyphasor; null without pulses."""
    setpoint_rpm: float | None
    run_id: int | None
    phase: str | None
    progress: float | None
    trip: Trip | None
    """Latched until it is acknowledged."""
    alarms: list[LatchedAlarm] = []
    """Each probe's alerts and trips with their peaks, until they are acknowledged and have ended."""
    region: RegionStatus | None = None
    """Whether the 1X and 2X vectors are inside the acceptance region; null without a reference run."""
    age_s: float | None
    """The age of the newest sample, with any time that it waited in the device's buffer. 0 on a simulated rig."""
    probes: list[ProbeState]
    """Empty while the source delivers nothing."""
    source_problem: str | None
    drive_problem: str | None
    storage_problem: str | None
    stop_by_hand: str | None
    """Not null while the operator must stop the motor, because the service cannot. It says why."""
    slowing: bool
    """A stop is in force, and the keyphasor shows that the rotor is slowing."""
    drive_running: bool | None
    """What the drive says; null if it does not answer, or there is none."""
    critical_ahead: CriticalAhead | None = None
    """During a run-up, once the rise shows it. A foreseen trip stays here until the next run."""
    cannot_start: str | None = None
    """Why a run would be refused now, whatever its profile."""


class _Lab(Protocol):
    """The parts of `service.lab.Lab` that the state is read from."""

    rig: RigConfig
    devices: Devices
    outbox: Outbox


def rig_state(lab: _Lab, snapshot: Snapshot) -> RigState:
    rig = lab.rig
    readings = snapshot.readings
    return RigState.copied_from(
        snapshot,
        name=rig.name,
        state=_state_name(snapshot),
        simulated=lab.devices.mount is not None,
        can_drive=lab.devices.can_drive,
        rpm=readings.speed_rpm if readings else None,
        age_s=readings.age_s if readings else None,
        probes=[probe_state(rig, readings, at, snapshot.alarms) for at in range(len(rig.probes))] if readings else [],
        storage_problem=lab.outbox.outage,
        cannot_start=_why_no_start(lab, snapshot),
    )


def _why_no_start(lab: _Lab, snapshot: Snapshot) -> str | None:
    """A source that is not monitored between runs is tried afresh by the next start, so its faults do not count."""
    monitored, readings = lab.devices.between_runs == "monitor", snapshot.readings
    if snapshot.trip is not None:
        return "Acknowledge the trip first."
    if snapshot.run_id is not None:
        return f"Run {snapshot.run_id} is under way."
    if monitored and snapshot.source_problem is not None:
        return "There is no signal. A run can start when samples arrive again."
    if monitored and readings is not None and not readings.probe_ok.all():
        name = lab.rig.probes[int(readings.probe_ok.argmin())].name
        return f"Probe {name} is not OK. Check its cable, power and mounting."
    if snapshot.drive_problem is not None:
        return "The drive is not ready. Remove the cause, and reset the drive."
    if lab.outbox.outage is not None:
        return "The database takes no changes, so the run could not be stored."
    return None


def _state_name(snapshot: Snapshot) -> _StateName:
    if snapshot.trip is not None:
        return "tripped"
    if snapshot.run_id is not None:
        return "running"
    if snapshot.source_problem is not None:
        return "disconnected"
    return "idle" if snapshot.at_rest else "turning"


def probe_state(rig: RigConfig, readings: Readings, index: int, alarms: Sequence[LatchedAlarm] = ()) -> ProbeState:
    probe = rig.probes[index]
    kinds = [each.kind for each in alarms if each.probe == probe.name]
    state = ProbeState(
        name=probe.name,
        alarm="alert" if probe.name in readings.alerts else "ok",
        latched=min(kinds, key=get_args(AlarmKind).index, default=None),
        direct_um_pp=None if probe.is_casing else finite_or_none(readings.direct_pp[index]),
        gap_v=None if probe.is_casing else finite_or_none(readings.gap_v[index]),
        unit=probe.unit,
        direct_pp=finite_or_none(readings.direct_pp[index]),
        level=finite_or_none(readings.level[index]),
        velocity_mm_s_rms=finite_or_none(readings.velocity_mm_s_rms.get(index)),
        settling=index in readings.settling,
    )
    if state.velocity_mm_s_rms is not None:
        state.zone = rig.casing.zones.zone_of(state.velocity_mm_s_rms)
    if probe.iepe and not readings.info.channels[1 + index].ac_coupled:
        state.bias_v = finite_or_none(readings.gap_v[index])
    if not readings.probe_ok[index]:
        state.alarm = "not_ok"
    elif readings.level[index] >= rig.trip_level(probe).value:
        state.alarm = "trip"
    if readings.speed_rpm is not None and readings.revolutions:
        latest = readings.revolutions[-1]
        vector = latest.order(1)[index, -1]
        state.amplitude_pp = finite_or_none(amplitude_pp(vector))
        state.amplitude_um_pp = None if probe.is_casing else state.amplitude_pp
        state.phase_lag_deg = finite_or_none(lag_deg(vector))
        state.flags = flag_names(int(latest.flags[index, -1]))
    return state
