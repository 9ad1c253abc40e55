"""How far one turn's reading can be trusted: its noise, and whether the signal was clipped."""

import numpy as np
from numpy.typing import NDArray

from analysis._arrays import Complexes, Floats

MIN_PHASE_SNR = 3.0
"""A vector shorter than this many times its error has no usable phase: its RMS error would pass 13°."""
MIN_SHARE_OF_2X = 0.02
"""A 1X below this may be only what leaks from 2X. That is also how a keyphasor at half speed looks.
Case: `every_other_dropped`."""
_CHANCE_LEVEL = 1e-9
"""Equal samples that noise gives less often than this are no chance. Case: the lab rig's rounded crest."""
_NOISE_TURNS = 16
"""The noise is averaged over this many turns, which gives it to about an eighth."""
_POWER_PER_VARIANCE = 12
"""A second difference has six times the variance, and there are two harmonics."""
_EACH_PART = np.full(4, 1 / (_POWER_PER_VARIANCE * _NOISE_TURNS))
"""What the squares of their real and imaginary parts each add to the mean variance."""


class NoiseEstimator:
    """The noise in one turn's 1X, judged by how its neighbours 2X and 3X vary from turn to turn.

    Harmonics and runout repeat every turn and a sweep changes them smoothly, so a second difference leaves only noise.
    It is the noise near running speed, which is what counts, whatever filter the signal has passed.
    """

    def __init__(self, first_turn: NDArray[np.float32]) -> None:
        # Until turns can be compared, the roughness of the samples is used instead.
        self._prior = 4 * _sample_noise(first_turn) ** 2 / _NOISE_TURNS
        self._powers = np.tile(self._prior, (_NOISE_TURNS - 1, 1))
        self._harmonics = np.full((2, len(first_turn), 2), np.nan, complex)

    def rms(self, harmonics: Complexes, lengths: Floats) -> Floats:
        """Shape (turns, channels), from 2X and 3X shaped (turns, channels, 2) and the samples in each turn."""
        history = np.concatenate((self._harmonics, harmonics))
        self._harmonics = history[-2:]
        parts = history.view(float)
        change = parts[1:] - parts[:-1]
        second_difference = change[1:] - change[:-1]
        second_difference *= second_difference
        # Times the turn's length, the power no longer depends on speed.
        power = second_difference.reshape(-1, 4).dot(_EACH_PART).reshape(len(lengths), -1) * lengths
        if not all_finite(power):
            power = np.where(np.isfinite(power), power, self._prior)
        powers = np.concatenate((self._powers, power))
        self._powers = powers[1 - _NOISE_TURNS :]
        # What `sliding_window_view` gives, without its slow checks.
        windows = np.ndarray((_NOISE_TURNS, power.size), float, powers, 0, powers.strides)
        variance: Floats = np.add.reduce(windows).reshape(power.shape) / lengths
        return np.sqrt(variance, variance)


def all_finite(values: Floats) -> bool:
    """On a few values, this takes half the time of `all`."""
    return bool(np.count_nonzero(np.isfinite(values)) == values.size)


def has_flat_top(turn: NDArray[np.float32]) -> bool:
    """Whether one turn's highest value is held for longer than rounding and noise can explain.

    A smooth peak that stays within one step of the converter for some samples has fallen about nine steps as many
    samples further on. A clipped one has fallen much more. Where noise spans several steps, it can level a few
    samples of a crest by chance, so the fall is then measured against the noise.
    """
    top = turn.max()
    held = np.flatnonzero(turn == top)
    if len(held) < 3 or np.count_nonzero(np.diff(held) == 1) < 2:
        return False
    levels = np.unique(turn)
    if len(levels) < 3:
        return False
    step = max(np.diff(levels[-32:]).min(), 2 * np.spacing(abs(top)))
    noise = float(_sample_noise(turn[None])[0])
    if noise > step and (step / noise) ** (len(held) - 1) > _CHANCE_LEVEL:
        step = noise
    reach = min(len(held), len(turn) // 4)
    nearby = turn.take(np.concatenate((held - reach, held + reach)), mode="wrap")
    return bool(top - nearby.min() > 25 * step)


def _sample_noise(rows: NDArray[np.float32]) -> Floats:
    """Each row's RMS noise, from its fourth difference. The median ignores scratches."""
    roughness = np.abs(np.diff(rows.astype(float), min(4, rows.shape[1] - 1)))
    noise: Floats = np.nan_to_num(np.median(roughness, axis=1) / (0.6745 * 70**0.5))
    return noise
