"""What the check reports."""

from service.drawing.documents import RigDrawing
from service.models import Interval, Model, ResultWarning
from service.probes.outline import Outline


class ProbeCheck(Model):
    name: str
    gap_v: float | None
    direct_um_pp: float | None
    """At rest, this is the noise. Like `gap_v`, it is null for a casing sensor."""
    ok: bool
    unit: str = "µm"
    direct_pp: float | None = None
    """In `unit`."""
    bias_v: float | None = None
    """Of an IEPE sensor on a DC-coupled input."""
    ac_coupled: bool = False
    """Its input removes the gap or bias voltage."""
    range_v: Interval | None = None
    """Outside this the probe is not OK. Null where neither the probe nor its input has limits."""
    best_range_v: Interval | None = None
    """A mean in here leaves room for vibration up to the trip level. Null if there is no such mean."""
    mean_v: float | None = None
    swing_v: Interval | None = None
    """The lowest and highest of the latest samples."""
    advice: str | None = None
    """What to fix. The same message is among the report's `problems` or `warnings`."""
    settling: bool = False
    """It has just been switched on, and is not judged yet."""


class KeyphasorCheck(Model):
    rpm: float
    revolutions: int
    repaired_revolutions: int
    pulse_height_v: float
    pulse_width_deg: float
    jitter_deg: float
    """The RMS scatter of the pulses about a smooth change of speed."""


class CheckReport(Model):
    rig: str
    ok: bool = False
    """True when there are no `problems`."""
    devices: list[str] = []
    sample_rate_hz: float | None = None
    probes: list[ProbeCheck] = []
    keyphasor: KeyphasorCheck | None = None
    """Null where the rotor did not turn."""
    no_pulses: str | None = None
    """While no pulses are found: what the keyphasor's signal is like, and what to fix if the rotor does turn."""
    drive: str = ""
    drawing: RigDrawing | None = None
    """The first estimate of the critical speeds, if the config has a `[shaft]`."""
    problems: list[ResultWarning] = []
    """What must be fixed before a run."""
    warnings: list[ResultWarning] = []


class LiveCheck(CheckReport):
    """`devices` and `drawing` stay empty."""

    rpm: float | None = None
    drive_running: bool | None = None
    """What the drive says; null if it does not answer, or there is none."""
    pulses: Outline | None = None
    """The keyphasor, or an encoder's index: the last two turns, or without pulses the last two seconds."""
    encoder: Outline | None = None
    """A few lines of an encoder."""
    threshold_v: float | None = None
    """Where a pulse begins. Without pulses it is the config's threshold, or null if that is automatic."""
    release_v: float | None = None
    """Where a pulse ends."""


class Calibration(Model):
    """One input of a sound card. The values are those of `[source]`, and null where the signal cannot show them."""

    input: str
    frequency_hz: float
    full_scale_v: float
    ac_corner_hz: float | None = None
    inverted: bool | None = None
    warnings: list[ResultWarning] = []
