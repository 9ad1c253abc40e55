"""The streaming tracker: blocks of samples in, one point per revolution out."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis._arrays import Floats
from analysis.flags import Flag
from analysis.notices import AnalysisError, Notice
from analysis.tracking._buffer import SampleBuffer
from analysis.tracking._demodulation import sample_span
from analysis.tracking._encoder import IndexedEncoder
from analysis.tracking._flag_warnings import FlagTally
from analysis.tracking._keyphasor import Keyphasor
from analysis.tracking._reference import PulseRun, Reference
from analysis.tracking._revolutions import RevolutionMeter
from analysis.tracking._shaft_angle import ShaftAngle, Turn
from analysis.tracking._smoothing import COARSE_TURNS
from analysis.tracking._speed_signal import SpeedSignal
from analysis.tracking._wheel import ToothedWheel
from analysis.tracking.settings import Channel, KeyphasorSettings
from analysis.tracking.track import Track

_AUTOMATIC = KeyphasorSettings()
_PIECE = 262144
"""A long block is worked through in pieces of this many samples, so that memory does not grow with it."""
_CORRUPT = 1e30
"""A keyphasor sample this large is no measurement, and counts as missing."""
_UFUNC_BUFFER = 128
"""With a larger one NumPy copies a turn's rows about before it broadcasts. Leaving `errstate` restores the old size."""


class Tracker:
    """Follows a keyphasor, and measures each probe's vectors over every revolution.

    The result does not depend on how the stream is cut into blocks, and memory does not grow with its length. It may
    run through standstills, starts and stops.

    Args:
        sample_rate_hz: The rate of the keyphasor and of every probe.
        channels: The probes. A plain name stands for a `Channel` with no scaling or corrections.
        keyphasor: How to read the pulses. By default, everything is learnt from the signal.
        orders: Multiples of running speed. A fraction such as 0.5 is averaged over the last turns that hold whole
            cycles of it, and is NaN until there are that many. So is an order beyond half the sample rate.

    Raises:
        AnalysisError: The rate or an order is not above zero, or two channels have one name.

    Example:
        >>> turns = np.arange(4000) / 200.0  # 1500 rpm at 5000 Hz
        >>> pulse, probe = turns % 1 < 0.1, np.cos(2 * np.pi * turns)
        >>> tracker = Tracker(5000, ["x"])
        >>> parts = [tracker.feed(pulse[at : at + 500], probe[at : at + 500]) for at in range(0, 4000, 500)]
        >>> round(tracker.speed_rpm), len(Track.join([*parts, tracker.finish()]))
        (1500, 18)

    Source:
        K. R. Fyfe and E. D. S. Munck, "Analysis of computed order tracking", Mechanical Systems and Signal
        Processing 11(2), 1997, 187-205, on shaft angle from pulse times. B. J. Dilworth and J. R. Blough,
        "Implementation of the time variant discrete Fourier transform as a real-time order tracking method",
        SAE 07NVC-176, 2007, on the transform.
    """

    def __init__(
        self,
        sample_rate_hz: float,
        channels: Sequence[Channel | str],
        *,
        keyphasor: KeyphasorSettings = _AUTOMATIC,
        orders: Sequence[float] = (1, 2, 3),
    ) -> None:
        probes = [Channel(each) if isinstance(each, str) else each for each in channels]
        names = [probe.name for probe in probes]
        _check_setup(sample_rate_hz, names, orders)
        self._rate_hz = float(sample_rate_hz)
        self._settings = keyphasor
        self._nothing = Track.blank(names, orders)
        self._samples = SampleBuffer(len(probes), np.float32)
        self._keyphasor = _reference(keyphasor, self._rate_hz, self._samples)
        self._marks = keyphasor.pulses_per_turn if isinstance(self._keyphasor, Keyphasor) else 1
        self._angle = ShaftAngle(self._rate_hz, self._marks)
        self._meter = RevolutionMeter(self._samples, self._rate_hz, probes, tuple(orders), keyphasor.delay_s)
        self._tally = FlagTally(names)
        self._next_sample = 0
        self._unbroken_from = 0
        self._after_gap = False
        self._worst_angle_error = 0.0

    @property
    def speed_rpm(self) -> float | None:
        """The speed between the latest pulses that came when expected; None while no pulse train is being followed."""
        return self._keyphasor.speed_rpm

    @property
    def last_pulse_s(self) -> float | None:
        """When the latest accepted pulse came, from the first sample."""
        sample = self._keyphasor.last_pulse
        return None if sample is None else sample / self._rate_hz

    @property
    def trigger_levels(self) -> tuple[float, float] | None:
        """The keyphasor's levels at which a pulse begins and ends; None while no pulse train is being followed."""
        return self._keyphasor.trigger_levels

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What was doubtful in everything fed so far."""
        # By code, because the order in which they arose can depend on the cut into blocks.
        own = [notice for _, notice in sorted(self._keyphasor.notices.items())]
        return (*self._tally.notices("revolutions"), *own, *self._coarseness())

    def feed(self, keyphasor_samples: ArrayLike, probe_samples: ArrayLike, first_sample: int | None = None) -> Track:
        """Take the next block of samples. No signal makes this raise.

        Args:
            keyphasor_samples: One row, in any unit. For an encoder with an index, two rows.
            probe_samples: A row for each channel. Where a sample is NaN, that channel's turn is NaN and flagged.
            first_sample: The number of the block's first sample; by default it follows on. A jump is a gap, as is NaN
                in the keyphasor: no turn spans it, and the first turn after it is flagged.

        Returns:
            A point for each revolution that this block finished; often none.

        Raises:
            AnalysisError: The rows differ in length, or there is not one for each channel.
        """
        key, probes = self._checked(keyphasor_samples, probe_samples)
        first = self._next_sample if first_sample is None else int(first_sample)
        self._next_sample = first + key.shape[-1]
        parts: list[Track] = []
        with np.errstate(all="ignore"):
            np.setbufsize(_UFUNC_BUFFER)
            for start, end in _finite_pieces(key if key.ndim == 1 else np.abs(key).max(axis=0)):
                if first + start != self._samples.end:
                    parts += self._break_off(first + start)
                self._samples.append(probes[:, start:end])
                parts += self._measure(self._keyphasor.feed(key[..., start:end]))
                self._samples.forget_before(
                    math.floor(min(self._keyphasor.oldest_needed - 2, self._angle.oldest_needed))
                )
            if self._next_sample != self._samples.end and key.size:
                parts += self._break_off(self._samples.end)
        return self._joined(parts)

    def finish(self) -> Track:
        """End the record.

        Returns:
            The revolutions that were still waiting for later pulses.

        Raises:
            AnalysisError: The record never had a usable keyphasor.
        """
        with np.errstate(all="ignore"):
            parts = self._break_off(self._samples.end, record_ended=True)
        if self._keyphasor.last_pulse is None:
            raise self._keyphasor.refusal()
        return self._joined(parts)

    def _coarseness(self) -> list[Notice]:
        if self._worst_angle_error < 1.2 * COARSE_TURNS or self._settings.signal == "rpm":
            return []
        message = (
            f"Keyphasor channel {self._settings.name!r} gives a turn's phase only to about "
            f"{360 * self._worst_angle_error:.1f}° RMS in places: its edges are coarse or the shaft jolts. For better, "
            "sample faster, use an analogue pulse, or change speed more smoothly."
        )
        return [Notice("keyphasor_coarse", message)]

    def _checked(self, keyphasor_samples: ArrayLike, probe_samples: ArrayLike) -> tuple[Floats, NDArray[Any]]:
        key, probes = np.asarray(keyphasor_samples, float), np.asarray(probe_samples)
        if probes.ndim < 2:
            probes = probes.reshape(1, -1)
        expected = (len(self._nothing.channels), key.shape[-1] if key.ndim else 0)
        rows = (2,) if self._settings.index else ()
        if key.shape != (*rows, expected[1]) or probes.shape != expected:
            wanted = "a row for the encoder, one for its index" if rows else "one row of keyphasor samples"
            raise AnalysisError(
                f"The keyphasor has shape {key.shape} and the probes {probes.shape}. Give {wanted}, "
                f"and an equally long row for each of the {expected[0]} channels."
            )
        return key, probes

    def _break_off(self, resume_at: int, *, record_ended: bool = False) -> list[Track]:
        parts = self._measure(self._keyphasor.flush(record_ended=record_ended))
        self._after_gap |= self._samples.end > self._unbroken_from
        self._unbroken_from = resume_at
        self._samples.restart(resume_at)
        self._keyphasor.restart(resume_at)
        return parts

    def _measure(self, runs: list[PulseRun]) -> list[Track]:
        parts = []
        for pulses, ended in runs:
            turns = self._with_samples(self._angle.feed(pulses, ended=ended)) if pulses or ended else []
            if turns:
                if self._after_gap:
                    turns[0].flags |= Flag.DATA_GAP.value
                    self._after_gap = False
                parts.append(self._meter.measure(turns))
                if isinstance(self._keyphasor, SpeedSignal):
                    parts[-1] = self._keyphasor.without_phase(parts[-1])
                self._tally.add(parts[-1])
                for turn in turns:
                    if turn.error > self._worst_angle_error and not turn.flags:
                        self._worst_angle_error = turn.error
            if ended:
                self._angle = ShaftAngle(self._rate_hz, self._marks)
                self._meter.break_off()
        return parts

    def _with_samples(self, turns: list[Turn]) -> list[Turn]:
        """Smoothing can move the first or last pulse of a record just outside it."""
        if turns and turns[0].start < max(self._unbroken_from, self._samples.start):
            del turns[0]
        if turns and sample_span(turns[-1])[1] > self._samples.end:
            del turns[-1]
        return turns

    def _joined(self, parts: list[Track]) -> Track:
        return parts[0] if len(parts) == 1 else Track.join(parts) if parts else self._nothing


def track_revolutions(
    keyphasor: ArrayLike,
    probes: ArrayLike,
    sample_rate_hz: float,
    *,
    channels: Sequence[Channel | str] | None = None,
    settings: KeyphasorSettings = _AUTOMATIC,
    orders: Sequence[float] = (1, 2, 3),
) -> Track:
    """Track a whole record with a `Tracker`.

    Args:
        keyphasor: One row of samples, in any unit. For an encoder with an index, two rows.
        probes: One channel, or a row per channel, as long as `keyphasor`.
        sample_rate_hz: The rate of all of them.
        channels: A name or a `Channel` for each row; by default `channel_1` and so on.
        settings: How to read the pulses. By default, everything is learnt from the signal.
        orders: Multiples of running speed.

    Returns:
        A point for each revolution. Vectors are zero-to-peak, in the probes' unit times each channel's `scale`.

    Raises:
        AnalysisError: The shapes do not agree, or the keyphasor is not usable.

    Example:
        >>> from analysis.conventions import amplitude_pp, lag_deg
        >>> angle = 2 * np.pi * 25 * np.arange(10_000) / 10_000
        >>> notch = -np.clip(0.5 + 10 * np.sin(angle), 0, 1) * (np.cos(angle) > 0.95)
        >>> turns = track_revolutions(notch, 40 * np.cos(angle - np.radians(30)), 10_000)
        >>> z = turns.order(1)[0, 5]
        >>> print(f"{turns.rpm[5]:.0f} rpm: {amplitude_pp(z):.1f} pp at {lag_deg(z):.1f}°")
        1500 rpm: 80.0 pp at 30.0°

    Source:
        K. R. Fyfe and E. D. S. Munck, "Analysis of computed order tracking", Mechanical Systems and Signal
        Processing 11(2), 1997, 187-205, on shaft angle from pulse times. B. J. Dilworth and J. R. Blough,
        "Implementation of the time variant discrete Fourier transform as a real-time order tracking method",
        SAE 07NVC-176, 2007, on the transform.
    """
    rows = np.atleast_2d(probes)
    if channels is None:
        channels = [f"channel_{row + 1}" for row in range(len(rows))]
    tracker = Tracker(sample_rate_hz, channels, keyphasor=settings, orders=orders)
    return Track.join([tracker.feed(keyphasor, rows), tracker.finish()])


def _reference(settings: KeyphasorSettings, sample_rate_hz: float, probes: SampleBuffer) -> Reference:
    if settings.signal == "rpm":
        return SpeedSignal(settings, sample_rate_hz)
    if settings.missing_teeth:
        return ToothedWheel(settings, sample_rate_hz)
    return (IndexedEncoder if settings.index else Keyphasor)(settings, sample_rate_hz, probes)


def _check_setup(sample_rate_hz: float, names: Sequence[str], orders: Sequence[float]) -> None:
    if not 0 < sample_rate_hz < math.inf:
        raise AnalysisError(f"The sample rate is {sample_rate_hz} Hz. Give a rate above zero.")
    if not names or len(set(names)) != len(names):
        raise AnalysisError(f"Give at least one probe channel, each with a name of its own; got {list(names)}.")
    if not len(orders) or len(set(orders)) != len(orders) or not all(0 < order < math.inf for order in orders):
        raise AnalysisError(f"Give at least one order, each above zero and only once; got {list(orders)}.")


def _finite_pieces(key: Floats) -> list[tuple[int, int]]:
    # Nearly every block is sound, and a sum of squares shows that in one pass.
    if key.dot(key) < _CORRUPT**2:
        return [(0, len(key))] if 0 < len(key) <= _PIECE else list(pairwise([*range(0, len(key), _PIECE), len(key)]))
    finite = (key > -_CORRUPT) & (key < _CORRUPT)
    bounds = np.flatnonzero(np.diff(finite, prepend=False, append=False)).tolist()
    return [
        piece
        for start, end in zip(bounds[::2], bounds[1::2], strict=True)
        for piece in pairwise([*range(start, end, _PIECE), end])
    ]
