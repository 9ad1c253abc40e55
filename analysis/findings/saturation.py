"""A probe that goes flat: at a known limit, which the tracker flags, or at one that only the waveform shows."""

import numpy as np
import scipy

from analysis._arrays import Bools, span_of
from analysis.findings.checked_run import CheckedRun, NotCheckableError
from analysis.findings.finding import Evidence, Finding
from analysis.flags import Flag

_LEAST_TURNS = 3
_LEAST_FLATTENING = 0.03
_MOST_FROM_A_CUT = 0.5
"""2X and 3X together, as a share of the 1X. Cutting away half the wave gives 0.42."""
_LEAST_UM = 0.5
_LARGE_SHARE = 0.25
_LEAST_FLAT_TURNS = 8


def check_saturation(run: CheckedRun) -> list[Finding]:
    track = run.track
    flagged = track.flags & (Flag.CLIPPED | Flag.PROBE_OUT_OF_RANGE).value != 0
    if not flagged.any() and not np.isfinite(track.direct_pp).any():
        raise NotCheckableError("A table does not show the waveform. Use a recording.")
    turns = np.maximum(track.turns, 1)
    saturated = flagged | cut_crests(run)
    counts = (saturated @ turns).astype(float)
    names = run.names(counts, counts >= _LEAST_TURNS)
    if not names:
        return []
    row = track.channels.index(names[0])
    low, high = span_of(track.rpm[saturated[row]])
    trace = run.one_x_trace(names[0])
    return [
        Finding(
            code="saturated_probe",
            title="Saturated probe",
            message=f"{names[0]} goes flat or leaves its range between {low:.0f} and {high:.0f} rpm. The vibration "
            "there is larger than shown, for the protection too. Check its cable, set its gap to mid-range and check "
            "the input range, then measure again before balancing. If the probe is sound, look for a rub.",
            channels=names,
            range_rpm=(low, high),
            evidence=(
                *(Evidence(f"affected on {name}", counts[track.channels.index(name)], "turns") for name in names),
                Evidence("largest 1X while saturated", float(np.nan_to_num(trace.y[saturated[row]]).max()), "µm pp"),
            ),
            trace=trace,
        )
    ]


def cut_crests(run: CheckedRun) -> Bools:
    """Cutting a crest adds 2X and 3X that both peak exactly against it. Harmonics from other causes do not line up."""
    track = run.track
    if not {2, 3} <= set(track.orders):
        return np.zeros(track.flags.shape, bool)
    size = np.abs(track.order(1))
    crest = np.exp(1j * np.angle(track.order(1)))
    # What the probe track adds at every speed is best seen where the shaft moves least.
    quiet = size <= np.quantile(np.nan_to_num(size, nan=np.inf), 0.3, axis=1, keepdims=True, method="lower")
    second, third = (
        (z - np.sum(z, axis=1, where=quiet, keepdims=True) / np.maximum(quiet.sum(axis=1, keepdims=True), 1)) / crest**n
        for n, z in ((2, track.order(2)), (3, track.order(3)))
    )
    least = np.maximum(_LEAST_FLATTENING * size, _LEAST_UM)
    lined_up = np.abs(third.imag) + np.abs(second.imag) < 0.3 * (np.abs(third.real) + np.abs(second.real))
    like_a_cut = (-third.real > least) & lined_up & (np.abs(second) + np.abs(third) < _MOST_FROM_A_CUT * size)
    # Only large crests are cut, and turn after turn. A wave that is not synchronous lines up now and then.
    large = size > _LARGE_SHARE * np.nan_to_num(size).max(axis=1, keepdims=True)
    flat = scipy.ndimage.binary_opening(like_a_cut & large, np.ones((1, _LEAST_TURNS), bool))
    cut: Bools = flat & (flat @ np.maximum(track.turns, 1) >= _LEAST_FLAT_TURNS)[:, None]
    return cut
