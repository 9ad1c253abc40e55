"""Ideal weights: any mass at any angle, before they are split into holes."""

from collections.abc import Iterable
from typing import Any, Literal, Self

from analysis.balancing import Correction
from analysis.conventions import lag_deg
from service.config.rig import Conventions
from service.models import Interval, Model
from service.weights.lists import MountedWeight


class PlaneWeight(Model):
    plane: str
    mass: float | None
    angle_deg: float
    """Against rotation from the keyphasor mark."""
    shown_angle_deg: float
    """The same place as the lab counts."""

    @classmethod
    def of_vector(cls, plane: str, vector: complex, conventions: Conventions, /, **fields: Any) -> Self:
        angle_deg = float(lag_deg(vector))
        place = {"angle_deg": angle_deg, "shown_angle_deg": conventions.shown_angle_deg(angle_deg)}
        return cls.model_validate({"plane": plane, "mass": abs(vector)} | place | fields)


class IdealWeight(PlaneWeight):
    mass: float
    """In grams, at the plane's radius."""
    radius_mm: float


class CorrectionOut(PlaneWeight):
    mass: float
    """In the unit of the trial weights, at their radius."""
    mass_ci95: Interval
    angle_ci95: Interval
    """Around `angle_deg`, not wrapped."""

    @classmethod
    def of(cls, correction: Correction, conventions: Conventions) -> Self:
        return cls(**vars(correction), shown_angle_deg=conventions.shown_angle_deg(correction.angle_deg))


def at_any_angle(corrections: Iterable[Correction], material: Literal["add", "remove"]) -> list[MountedWeight]:
    """For a rotor without holes. Taking a mass away does what adding it on the opposite side does."""
    sign, turn_deg = (1, 0) if material == "add" else (-1, 180)
    return [
        MountedWeight(plane=each.plane, mass_g=sign * each.mass, angle_deg=(each.angle_deg + turn_deg) % 360)
        for each in corrections
        if each.mass > 1e-9 * each.mass_ci95[1]  # Rounding leaves a trace of a weight where none is needed.
    ]
