"""Lists of weights, and their arithmetic."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from analysis.conventions import from_polar
from service.config.rig import AngleDeg, RigConfig
from service.errors import InputError
from service.models import Model, Name, ResultWarning


class MountedWeight(Model):
    plane: str
    mass_g: float
    """Negative for removed material."""
    angle_deg: float
    """Against rotation from the keyphasor mark, whichever way the lab counts."""
    hole: int | None = None


class WeightEntry(Model):
    """A mass in a hole or, for putty or a drilled spot, at an angle."""

    plane: Name
    mass_g: float = Field(ge=-1e6, le=1e6)
    """Negative for removed material."""
    hole: int | None = None
    angle_deg: AngleDeg | None = None
    """Against rotation from the keyphasor mark. Used only without `hole`."""

    @model_validator(mode="after")
    def _placed(self) -> Self:
        if self.hole is None and self.angle_deg is None:
            raise ValueError("say where the weight is: give hole or angle_deg")
        return self


Weights = Sequence[MountedWeight]
WeightEntries = Annotated[list[WeightEntry], Field(max_length=1000)]


def resolved(rig: RigConfig, entries: Iterable[WeightEntry | MountedWeight]) -> list[MountedWeight]:
    """The entries as weights on this rig, each with the angle of its hole. A mass of zero is no weight."""
    planes = {plane.name: plane for plane in rig.planes}
    weights = []
    for entry in (each for each in entries if each.mass_g):
        if entry.plane not in planes:
            cure = f"Choose from: {', '.join(planes)}." if planes else "Add [[planes]] to the rig's config."
            raise InputError(f"The rig has no plane {entry.plane!r}. {cure}")
        holes_deg = rig.hole_angles_deg(planes[entry.plane])
        if entry.hole is not None and not 1 <= entry.hole <= len(holes_deg):
            raise InputError(f"Plane {entry.plane} has no hole {entry.hole}; they count from 1 to {len(holes_deg)}.")
        angle_deg = holes_deg[entry.hole - 1] if entry.hole else (entry.angle_deg or 0) % 360
        weights.append(MountedWeight(plane=entry.plane, mass_g=entry.mass_g, angle_deg=angle_deg, hole=entry.hole))
    return weights


def vectors(weights: Weights) -> dict[str, complex]:
    """For each plane that has weights, their vector sum in grams."""
    total: dict[str, complex] = defaultdict(complex)
    for each in weights:
        total[each.plane] += complex(from_polar(each.mass_g, each.angle_deg))
    return dict(total)


def added_vectors(before: Weights, after: Weights) -> dict[str, complex]:
    """For each plane of either list, the vector in grams that the change adds."""
    old, new = vectors(before), vectors(after)
    return {plane: new.get(plane, 0) - old.get(plane, 0) for plane in new | old}


def changed_planes(before: Weights, after: Weights) -> list[str]:
    """The planes whose unbalance the change alters, by name."""
    return sorted(plane for plane, added_g in added_vectors(before, after).items() if abs(added_g) > 1e-9)


def difference(weights: Weights, others: Weights) -> list[MountedWeight]:
    """`weights` without `others`. Each of `others` removes one weight only, so two equal weights count as two."""
    unmatched = Counter(map(_identity, others))
    left = []
    for each in weights:
        unmatched[_identity(each)] -= 1
        if unmatched[_identity(each)] < 0:
            left.append(each)
    return left


def same(first: Weights, second: Weights) -> bool:
    """Whether both lists hold the same weights, in any order."""
    return len(first) == len(second) and not difference(first, second)


def _identity(weight: MountedWeight) -> tuple[str, float, float]:
    """Rounded, so that converting an angle to the lab's count and back gives the same weight."""
    return weight.plane, round(weight.mass_g, 9), round(weight.angle_deg, 6) % 360


def load_g(weights: Weights, plane: str) -> float:
    """What counts against a plane's mass limit. Removed material counts too, because drilling weakens the disc."""
    return sum(abs(each.mass_g) for each in weights if each.plane == plane)


def overload_warnings(rig: RigConfig, weights: Weights) -> list[ResultWarning]:
    return [
        ResultWarning(
            code="over_mass_limit",
            message=f"Plane {plane.name} carries {carried_g:g} g, but its limit is {plane.max_mass_g:g} g. "
            "Take weights off this plane before the next run.",
        )
        for plane in rig.planes
        if plane.max_mass_g and (carried_g := load_g(weights, plane.name)) > plane.max_mass_g + 1e-9
    ]
