"""Estimate the speed from the vibration alone, for a recording that has no speed reference."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from analysis._arrays import Bools, Floats, Ints
from analysis.notices import AnalysisError, Notice
from analysis.tracking._spectrogram import BIN_RATIO, FRAME_S, Spectrogram, without_lines

_MAINS_HZ = (50, 60, 100, 120, 150, 180, 200, 240, 250, 300, 350, 360)
_MAINS_TOLERANCE = 0.003
"""Public grids keep their frequency closer than this."""
_MAX_CORRECTION = 0.15
"""Where the phase gives a frequency further than this from the ridge, another line has disturbed it."""
_CLEAR = 2.0
"""A line is clear where the log of its power over the floor exceeds this. Noise does so in under 1 % of the frames."""
_MAX_EVIDENCE = 4.0
"""A line counts no more for being stronger than this, so that a weak 1X with its harmonics beats a strong 2X."""
_HARMONICS = ((2, 0.5), (3, 0.3))
"""What a line at each order adds to the evidence. Below 1, or half the speed would explain every line as well."""
_MAX_BINS, _SLOPE_COST = 8, 0.15
"""The most bins that the speed moves in a frame, and the cost of that number's square. Case: 600 rpm/s at 600 rpm."""
_MAX_DIVISOR = 8
"""The line that was found may be up to this order, as that of a fan's blades is."""
_WHIRL_RATIOS = 2.07 * BIN_RATIO ** np.arange(24)
"""1X lies at these multiples of an oil whirl, which runs at 0.38X to 0.48X."""
_MIN_CLEAR_S = 1.0
_SWEPT_RATIO = 1.15
"""A line that moves by more than this is a run-up or a run-down."""
_RING_DOWN = 100
"""A line whose power falls this many times at one frequency is not driven. Case: the lab rig's run-down."""
_SMOOTHING_S = 0.25
"""The speed is smoothed over about this time."""
_CURE = "Record a once-per-turn pulse or the speed as well."


@dataclass(frozen=True, eq=False)
class SpeedEstimate:
    """A speed history that `estimate_speed` read from the vibration.

    Attributes:
        time_s: From the first sample, at equal steps.
        rpm: The speed; NaN where no 1X stands out.
        extrapolated: Where a critical that rings hides the 1X, so that the speed is only a guess.
        warnings: That the speed is estimated, and where it is uncertain.
    """

    time_s: Floats
    rpm: Floats
    extrapolated: Bools
    warnings: tuple[Notice, ...]

    def at(self, time_s: ArrayLike) -> Floats:
        """The speed at any times.

        Args:
            time_s: From the first sample.

        Returns:
            In rpm; 0 where it is not known, which a `Tracker` takes for a standstill.
        """
        rpm: Floats = np.nan_to_num(np.interp(np.asarray(time_s, float), self.time_s, self.rpm))
        return rpm


def estimate_speed(probes: ArrayLike, sample_rate_hz: float) -> SpeedEstimate:
    """Follow the 1X line through a spectrogram, and refine its frequency from the phase of each turn.

    Mains hum is subtracted first, and in a sweep every line that stands still is ignored. Of a family of harmonics
    the lowest is taken for 1X. The result is the vibration's frequency, which falls a little behind the speed where
    the phase turns at a critical.

    Args:
        probes: One channel, or a row per channel, in any units. A rate near 2 kHz is enough.
        sample_rate_hz: Their rate.

    Returns:
        The speed, from 120 to 30,000 rpm. Give it to a `Tracker` whose settings have `signal="rpm"`.

    Raises:
        AnalysisError: No line stands out for long enough.

    Example:
        >>> time_s = np.arange(4000) / 1000
        >>> wave = np.cos(2 * np.pi * (20 * time_s + time_s**2))  # 1200 rpm, rising by 120 rpm/s
        >>> round(float(estimate_speed(wave, 1000).at(2.0)))
        1440

    Source:
        Rotorscope's own rule; see docs/tracking.md.
    """
    rows = np.atleast_2d(np.asarray(probes, float))
    rows = rows[np.isfinite(rows).any(axis=1)]
    rows = np.nan_to_num(rows - np.nanmean(rows, axis=1, keepdims=True))
    rows = rows[rows.std(axis=1) > 0] if rows.size else rows
    if not len(rows) or rows.shape[1] < max(64, 0.5 * sample_rate_hz):
        raise AnalysisError(f"The vibration is flat, or lasts under half a second, so it gives no speed. {_CURE}")
    rows, hum = without_lines(rows / rows.std(axis=1, keepdims=True), sample_rate_hz, _MAINS_HZ, _MAINS_TOLERANCE)
    spectrogram = Spectrogram(rows, sample_rate_hz)
    evidence = spectrogram.evidence(moving=True)
    ridge, clear = _ridge(evidence)
    swept = clear.any() and BIN_RATIO ** np.ptp(ridge[clear]) > _SWEPT_RATIO
    if swept:
        rows, _ = without_lines(rows, sample_rate_hz, spectrogram.steady_lines_hz(), 2 * (BIN_RATIO - 1))
    else:
        evidence = spectrogram.evidence(moving=False)
        ridge, clear = _ridge(evidence)
    if not clear.any():
        cause = f"only {hum[0]:.0f} Hz, which may be mains hum" if hum else "no line that could be 1X"
        raise AnalysisError(f"The vibration shows {cause}, so it gives no speed. {_CURE}")
    divisor = _divisor(spectrogram.evidence(moving=bool(swept), depth=1e-5), ridge, clear)
    time_s, hz = spectrogram.time_s, spectrogram.hz[ridge]
    rpm, guessed = np.full(len(time_s), np.nan), np.zeros(len(time_s), bool)
    for (span,) in scipy.ndimage.find_objects(scipy.ndimage.label(clear)[0]):
        refined = _refined(rows, sample_rate_hz, time_s[span], hz[span])
        rpm[span] = 60 * refined / divisor
        clear[span] = np.abs(refined / hz[span] - 1) < _MAX_CORRECTION
        if swept:
            guessed[span] = _past_ringing(rpm[span], spectrogram.power[np.arange(span.start, span.stop), ridge[span]])
    rpm[~(clear | guessed)] = np.nan
    if not np.isfinite(rpm).any():
        raise AnalysisError(f"The vibration has no line whose phase can be followed, so it gives no speed. {_CURE}")
    reasons = _gaps(time_s, clear, guessed) + _rivals(evidence, ridge, clear, divisor, None if swept else hum)
    warnings = [Notice("speed_uncertain", " ".join([*reasons, _CURE]))] if reasons else []
    message = (
        f"The speed, {np.nanmin(rpm):.0f} to {np.nanmax(rpm):.0f} rpm, is estimated from the vibration. Check it "
        "against the drive: if the rotor shows no 1X, this is another line. Near a critical speed it may be several "
        "per cent out."
    )
    return SpeedEstimate(time_s, rpm, guessed, (Notice("speed_estimated", message), *warnings))


def _shifted(evidence: Floats, order: float) -> Floats:
    """The evidence at this multiple of each bin's frequency."""
    places = np.arange(evidence.shape[1]) + round(np.log(order) / np.log(BIN_RATIO))
    return np.where((places >= 0) & (places < evidence.shape[1]), evidence.take(places, axis=1, mode="clip"), 0)


def _near_crest(evidence: Floats) -> Bools:
    """A line is many bins wide, but only its crest tells a harmonic from a neighbour."""
    highest = evidence == scipy.ndimage.maximum_filter1d(evidence, 7, axis=1)
    crest: Bools = scipy.ndimage.maximum_filter1d(highest, 5, axis=1)
    return crest


def _ridge(evidence: Floats) -> tuple[Ints, Bools]:
    """The best path through the frames, by the Viterbi algorithm, and where a clear line lies on it."""
    crests = np.minimum(evidence, _MAX_EVIDENCE) * _near_crest(evidence)
    # A little of the rest draws the path to a line, and prefers the stronger of two.
    score = crests + 0.2 * evidence + sum(weight * _shifted(crests, order) for order, weight in _HARMONICS)
    moves, bins = np.arange(-_MAX_BINS, _MAX_BINS + 1), np.arange(score.shape[1])
    sources = np.clip(bins[:, None] + moves, 0, bins[-1])
    came_from, total = np.zeros(score.shape, np.int16), score[0]
    for frame in range(1, len(score)):
        options = total[sources] - _SLOPE_COST * moves**2
        best = options.argmax(axis=1)
        came_from[frame], total = sources[bins, best], options[bins, best] + score[frame]
    ridge = np.full(len(score), total.argmax())
    for frame in range(len(score) - 1, 0, -1):
        ridge[frame - 1] = came_from[frame, ridge[frame]]
    least = min(round(_MIN_CLEAR_S / FRAME_S), len(score) * 2 // 3)
    clear: Bools = scipy.ndimage.median_filter(
        evidence[np.arange(len(score)), ridge] > _CLEAR, least | 1, mode="mirror"
    )
    for (span,) in scipy.ndimage.find_objects(scipy.ndimage.label(clear)[0]):
        clear[span] = span.stop - span.start >= least
    return ridge, clear


def _divisor(evidence: Floats, ridge: Ints, clear: Bools) -> int:
    """The order of the ridge: above 1 if a clear line goes along with it, at that fraction of its frequency."""
    frames = np.flatnonzero(clear)
    for divisor in range(_MAX_DIVISOR, 1, -1):
        on, below, above = (_shifted(evidence[frames], side / divisor) for side in (1, 0.93, 1.07))
        at = np.arange(len(frames)), ridge[frames]
        # A whirl at 0.47X would be higher beside half the frequency than on it.
        if np.mean((on[at] > _CLEAR) & (on[at] > np.maximum(below[at], above[at]))) > 0.6:
            return divisor
    return 1


def _refined(rows: Floats, sample_rate_hz: float, time_s: Floats, hz: Floats) -> Floats:
    """A better frequency for these frames. Against a wrong one, the line's phase advances from cycle to cycle."""
    first = max(0, round(time_s[0] * sample_rate_hz))
    samples = rows[:, first : round(time_s[-1] * sample_rate_hz)]
    sample_s = (first + np.arange(samples.shape[1])) / sample_rate_hz
    hz = scipy.interpolate.make_smoothing_spline(time_s, hz, lam=_SMOOTHING_S**4 / FRAME_S)(time_s)
    for _ in range(3):
        step = np.maximum(np.interp(sample_s, time_s, hz), 0.1) / sample_rate_hz
        angle = np.cumsum(step)
        whole = np.arange(1, int(angle[-1]))
        if len(whole) < 5:
            break
        spin = step * np.exp(-2j * np.pi * angle)
        cycles = np.diff([np.interp(whole, angle, np.cumsum(row * spin)) for row in samples])
        advance = (cycles[:, 1:] * cycles[:, :-1].conj()).sum(axis=0)
        middle_s = np.interp(whole[1:-1], angle, sample_s)
        # Gathered by frame. In the trough of a beat the phase jumps, so those cycles count for less.
        strength = np.abs(advance) / (scipy.ndimage.maximum_filter1d(np.abs(advance), 9) + 1e-30)
        weight = np.minimum(2 * strength, 1) * np.gradient(middle_s) / FRAME_S
        frame = np.round((middle_s - time_s[0]) / FRAME_S).astype(int)
        weights = np.bincount(frame, weight, len(time_s)) + 1e-6
        slip = np.bincount(frame, weight * np.angle(advance) / (2 * np.pi), len(time_s)) / weights
        curve = scipy.interpolate.make_smoothing_spline(time_s, hz * (1 + slip), weights, lam=_SMOOTHING_S**4 / FRAME_S)
        hz = curve(time_s)
    return hz


def _past_ringing(rpm: Floats, power: Floats) -> Bools:
    """Where a sweep ends in a line that dies away at one frequency, continue the sweep instead, and say where.

    That line is the free vibration of the last critical. Below a first critical, 1X is too weak to be seen beside it.
    """
    frames = np.arange(len(rpm))
    still = np.maximum.accumulate(np.abs(rpm / np.median(rpm[-20:]) - 1)[::-1])[::-1] < _SWEPT_RATIO - 1
    peak = int(np.argmax(power * still))
    start = peak - int(np.argmax(power[peak::-1] < power[peak] / 2))
    before = slice(max(0, start - round(_MIN_CLEAR_S / FRAME_S)), start)
    if power[peak] < _RING_DOWN * power[-3:].mean() or start < 5 or not still[peak]:
        return np.zeros(len(rpm), bool)
    rpm[start:] = rpm[start] + np.polyfit(frames[before], rpm[before], 1)[0] * (frames[start:] - start)
    rpm[start:][np.abs(rpm[start:] / rpm[start] - 1) > 0.4] = np.nan
    return frames >= start


def _gaps(time_s: Floats, clear: Bools, guessed: Bools) -> list[str]:
    reasons = []
    spans = [
        span
        for (span,) in scipy.ndimage.find_objects(scipy.ndimage.label(~(clear | guessed))[0])
        if (span.stop - span.start) * FRAME_S > 0.3
    ]
    if spans:
        times = ", ".join(f"{time_s[span.start]:.1f} to {time_s[span.stop - 1]:.1f} s" for span in spans[:4])
        reasons.append(f"No 1X stands out from {times}{' and later' * (len(spans) > 4)}, so there are no points there.")
    if guessed.any():
        reasons.append(f"From {time_s[guessed][0]:.1f} s a critical rings, so the speed is extrapolated and flagged.")
    return reasons


def _rivals(evidence: Floats, ridge: Ints, clear: Bools, divisor: int, hum: tuple[float, float] | None) -> list[str]:
    """The other lines that could be 1X."""
    reasons, frames = [], np.flatnonzero(clear)
    crests = (evidence == scipy.ndimage.maximum_filter1d(evidence, 7, axis=1)) * evidence
    above = [_shifted(crests[frames], order)[np.arange(len(frames)), ridge[frames]] for order in _WHIRL_RATIOS]
    if np.mean(np.max(above, axis=0) > _MAX_EVIDENCE) > 0.5:
        reasons.append("A strong line lies a little above twice this speed. If that is 1X, this one is an oil whirl.")
    if divisor > 1:
        reasons.append(f"The strongest line was taken for {divisor}X, because a weaker one lies at 1/{divisor} of it.")
    if hum and hum[1] > 0.5:
        reasons.append(f"The strongest line, at {hum[0]:.0f} Hz, was taken for mains hum. It may be the rotor.")
    return reasons
