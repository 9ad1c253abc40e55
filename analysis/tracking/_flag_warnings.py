"""Sum up a track's flags as warnings."""

from collections.abc import Sequence

import numpy as np

from analysis.flags import Flag
from analysis.notices import Notice
from analysis.tracking.track import Track

# Flag, code, the share of a channel's points above which it is worth a warning, and the message.
_WARNINGS = (
    (Flag.CLIPPED, "clipped", 0.0, "The signal is clipped in {where}. Widen the input range or reduce the vibration."),
    (
        Flag.PROBE_OUT_OF_RANGE,
        "probe_out_of_range",
        0.0,
        "The probe is outside its linear range in {where}. Check its cable and supply, and set its gap again.",
    ),
    (
        Flag.PULSE_REPAIRED,
        "keyphasor_repaired",
        0.0,
        "Keyphasor pulses were missing or stray in {where}. Check the keyphasor's gap, the mark and the shielding.",
    ),
    (
        Flag.DATA_GAP,
        "data_gap",
        0.0,
        "Samples are missing in or just before {where}. Check the recording; if the computer fell behind, lower the "
        "sample rate.",
    ),
    (
        Flag.LOW_AMPLITUDE,
        "low_amplitude",
        0.5,
        "1X is too small for a phase in {where}. If the rotor is not simply well balanced, check the probe.",
    ),
    (
        Flag.NOT_SETTLED,
        "not_settled",
        0.2,
        "Speed or vibration was not steady in {where}. Dwell longer or change speed more gently, and check the "
        "keyphasor for jitter.",
    ),
)


class FlagTally:
    """Counts flags as points go by, without keeping the points."""

    def __init__(self, channels: Sequence[str]) -> None:
        self._channels = channels
        self._points = 0
        self._counts = np.zeros((len(_WARNINGS), len(channels)), np.int64)
        self._ranges_rpm = [(np.inf, -np.inf)] * len(_WARNINGS)

    def add(self, track: Track) -> None:
        self._points += len(track)
        if not np.count_nonzero(track.flags):
            return
        present = int(np.bitwise_or.reduce(track.flags, axis=None))
        for row, (flag, *_) in enumerate(_WARNINGS):
            if present & flag.value:
                flagged = (track.flags & flag.value) != 0
                self._counts[row] += flagged.sum(axis=1)
                rpm = track.rpm[flagged.any(axis=0)]
                low, high = self._ranges_rpm[row]
                self._ranges_rpm[row] = min(low, rpm.min()), max(high, rpm.max())

    def notices(self, noun: str) -> tuple[Notice, ...]:
        notices = []
        for (flag, code, share, text), counts, (low, high) in zip(
            _WARNINGS, self._counts, self._ranges_rpm, strict=True
        ):
            names = [name for name, count in zip(self._channels, counts, strict=True) if count > share * self._points]
            if names:
                whose = "" if flag is Flag.PULSE_REPAIRED else " of " + ", ".join(names)
                speeds = f"at {low:.0f} rpm" if round(low) == round(high) else f"between {low:.0f} and {high:.0f} rpm"
                where = f"{counts.max()} of {self._points} {noun}{whose}, {speeds}"
                notices.append(Notice(code, text.format(where=where)))
        return tuple(notices)


def flag_warnings(track: Track) -> tuple[Notice, ...]:
    """Sum up a track's flags as warnings.

    Args:
        track: Revolutions or speed steps.

    Returns:
        One warning for each kind of flag that matters, with the channels, the speeds and the cure.

    Example:
        >>> track = Track.blank(["x"], [1], 2)
        >>> track.rpm[:], track.flags[0, 1] = 1500, Flag.CLIPPED
        >>> [warning.code for warning in flag_warnings(track)]
        ['clipped']

    Source:
        Rotorscope's own rule; see docs/tracking.md.
    """
    tally = FlagTally(track.channels)
    tally.add(track)
    return tally.notices("points")
