"""What a reference run says of the healthy rotor, and how far that rotor may drift."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from analysis._arrays import Bools, Complexes, Floats
from analysis.acceptance.resonance import poles_of
from analysis.notices import AnalysisError

_BEYOND = 0.02
"""A hold wanders, and a motor's slip varies. The reference reaches this share beyond its own speeds."""
RESONANCE_WIDTH, RESONANCE_TURNS = 0.05, 8
"""A reference needs so many turns within this share of a resonance's speed. Fewer cannot tell one from several."""
_UNRESOLVED_WIDTH = 3 * RESONANCE_WIDTH


@dataclass(frozen=True)
class Tolerances:
    """How far a healthy rotor may differ from its reference run, as fractions. `fit_reference` takes them.

    Attributes:
        frequency: Of each natural frequency. The default suits a rotor that drifts by ±2 %, and a little more on the
            way down, because the reference has drifted too.
        damping: Of each damping ratio.
        vibration: Of the vector itself, in any direction.
    """

    frequency: float = 0.045
    damping: float = 0.25
    vibration: float = 0.05

    def __post_init__(self) -> None:
        if not (0 <= self.frequency <= 0.2 and 0 <= self.damping <= 0.9 and 0 <= self.vibration <= 1):
            raise AnalysisError("Give tolerances as fractions: up to 0.2 of frequency, 0.9 of damping, 1 of vibration.")


@dataclass(frozen=True, eq=False)
class OrderModel:
    """One order of every channel, as resonances on a smooth background. Vectors are zero-to-peak.

    Attributes:
        natural_rpm: The resonances' natural frequencies. The rotor meets them at this speed over the order.
        residues: By channel and resonance.
        background: Chebyshev coefficients over the reference's speeds, by channel.
        misfit: By channel, the RMS of what the model leaves of the reference's windows near each of `misfit_rpm`.
        unresolved_rpm: The rotor's speeds at the resonances that the reference passed too fast to show their shape.
    """

    order: float
    natural_rpm: Floats
    damping_ratio: Floats
    residues: Complexes
    background: Complexes
    misfit_rpm: Floats
    misfit: Floats
    unresolved_rpm: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def poles(self) -> Complexes:
        return poles_of(self.natural_rpm, self.damping_ratio)

    def background_at(self, rpm: Floats) -> Complexes:
        return np.asarray(self.background @ smooth_columns(rpm, self.misfit_rpm, self.background.shape[1] - 1))

    def misfit_at(self, rpm: Floats) -> Floats:
        return np.array([np.interp(rpm, self.misfit_rpm, row) for row in self.misfit])


def smooth_columns(rpm: Floats, covered_rpm: Floats, degree: int) -> Floats:
    """Shape (degree + 1, speeds). Beyond the reference they go on only a little, since a polynomial soon runs away."""
    low, high = covered_rpm.min(), covered_rpm.max()
    return np.asarray(chebvander(np.clip((2 * rpm - low - high) / max(high - low, 1e-9), -1.1, 1.1), degree).T)


@dataclass(frozen=True, eq=False)
class Reference:
    """The result of `fit_reference`: all that is needed to judge later runs.

    Attributes:
        channels: The probes' names.
        models: One for 1X, and one for 2X if that was tracked.
        ranges_rpm: For each channel, the lowest and highest speed of each range that the reference covers.
        tolerances: The drift that counts as healthy.
        least_change: By channel, zero-to-peak: the region is never smaller.
        largest_bow: By channel, zero-to-peak: a change of slow roll up to this counts as a shaft that has warmed.
    """

    channels: tuple[str, ...]
    models: tuple[OrderModel, ...]
    ranges_rpm: tuple[tuple[tuple[float, float], ...], ...]
    tolerances: Tolerances
    least_change: Floats
    largest_bow: Floats

    @property
    def orders(self) -> tuple[float, ...]:
        """The orders that are judged."""
        return tuple(model.order for model in self.models)

    def covers(self, rpm: Floats) -> Bools:
        """Whether the reference has measured each speed, shape (channels, speeds)."""
        covered = np.zeros((len(self.channels), len(rpm)), bool)
        for row, ranges in zip(covered, self.ranges_rpm, strict=True):
            for low, high in ranges:
                row |= (rpm >= (1 - _BEYOND) * low) & (rpm <= (1 + _BEYOND) * high)
        return covered

    def resolves(self, rpm: Floats) -> Bools:
        """Whether the reference was slow enough near each speed, shape (orders, speeds)."""
        apart = [np.abs(rpm[:, None] / model.unresolved_rpm - 1) for model in self.models]
        return np.array([(each > _UNRESOLVED_WIDTH).all(axis=1) for each in apart])

    @property
    def slow_enough_rpm_s(self) -> float | None:
        """The sweep rate that would resolve every resonance. None if this reference was slow enough."""
        lowest_rpm = min((float(each) for model in self.models for each in model.unresolved_rpm), default=None)
        return lowest_rpm and 2 * RESONANCE_WIDTH * lowest_rpm**2 / 60 / RESONANCE_TURNS

    def as_plain(self) -> dict[str, Any]:
        """As numbers, lists and dicts, for JSON. The service stores this, so keys may only be added."""
        return {
            "channels": list(self.channels),
            "models": [
                {each.name: _plain(getattr(model, each.name)) for each in fields(model)} for model in self.models
            ],
            "ranges_rpm": self.ranges_rpm,
            "tolerances": vars(self.tolerances),
            "least_change": self.least_change.tolist(),
            "largest_bow": self.largest_bow.tolist(),
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Reference":
        """The reverse of `as_plain`."""
        return cls(
            channels=tuple(plain["channels"]),
            models=tuple(OrderModel(**{key: _array(each) for key, each in model.items()}) for model in plain["models"]),
            ranges_rpm=tuple(tuple((low, high) for low, high in ranges) for ranges in plain["ranges_rpm"]),
            tolerances=Tolerances(**plain["tolerances"]),
            least_change=np.array(plain["least_change"]),
            largest_bow=np.array(plain["largest_bow"]),
        )


def _plain(value: Any) -> Any:
    if np.iscomplexobj(value):
        return {"re": value.real.tolist(), "im": value.imag.tolist()}
    return np.asarray(value).tolist()


def _array(plain: Any) -> Any:
    if isinstance(plain, dict):
        return np.array(plain["re"]) + 1j * np.array(plain["im"])
    return np.array(plain, float) if isinstance(plain, list) else plain
