"""Each balance plane as the driver sees it, with its keyphasor mark turned to the top.

Positions are in the drawing's units, from the disc's centre, with y downward as in SVG.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from service.config.rig import Plane, RigConfig
from service.store.records import MountedWeight

Point = tuple[float, float]

_HOLE_RING = 80
_NUMBER_RING = 64
_LABEL_RING = 112
_LARGEST_HOLE = 6
_NUMBER_SPACING_DEG = 14
_LABEL_HEIGHT = 12


@dataclass(frozen=True)
class Hole:
    number: int
    at: Point
    number_at: Point | None
    """None where the numbers would crowd."""
    blocked: bool
    loaded: bool


@dataclass(frozen=True)
class Load:
    """All the masses at one place."""

    masses_g: list[float]
    hole: int | None
    at: Point
    label_at: Point


@dataclass(frozen=True)
class Disc:
    name: str
    plane: Plane | None
    """None for another rotor, whose holes are not known."""
    hole_radius: float
    holes: list[Hole]
    loads: list[Load]
    quarters: list[tuple[int, Point]]
    """Where there are no holes to go by: four angles against rotation, each with its place."""


def discs_of(rig: RigConfig | None, weights: Sequence[MountedWeight]) -> list[Disc]:
    """Another rotor has no `rig`. It is seen from the end where it turns anticlockwise."""
    names = [plane.name for plane in rig.planes] if rig else sorted({each.plane for each in weights})
    return [_disc(rig, name, [each for each in weights if each.plane == name]) for name in names]


def _disc(rig: RigConfig | None, name: str, weights: Sequence[MountedWeight]) -> Disc:
    def point(rotor_deg: float, radius: float) -> Point:
        clockwise = math.radians(-rotor_deg if rig and rig.rotation == "cw" else rotor_deg)
        return round(radius * math.sin(clockwise), 1), round(-radius * math.cos(clockwise), 1)

    plane = next(each for each in rig.planes if each.name == name) if rig else None
    angles_deg = dict(enumerate(rig.hole_angles_deg(plane), start=1)) if rig and plane else {}
    loaded = [each.hole for each in weights if each.hole in angles_deg]
    numbered: list[int] = []
    for number in (*loaded, *angles_deg):
        if all(abs((angles_deg[number] - angles_deg[n] + 180) % 360 - 180) >= _NUMBER_SPACING_DEG for n in numbered):
            numbered.append(number)
    holes = [
        Hole(
            n,
            point(deg, _HOLE_RING),
            point(deg, _NUMBER_RING) if n in numbered else None,
            plane is not None and n in plane.blocked_holes,
            n in loaded,
        )
        for n, deg in angles_deg.items()
    ]
    masses = defaultdict(list)
    for weight in weights:
        masses[weight.angle_deg, weight.hole].append(weight.mass_g)
    loads: list[Load] = []
    for angle_deg, hole in sorted(masses, key=lambda place: abs(point(place[0], _LABEL_RING)[1])):
        label_at = _clear_of(point(angle_deg, _LABEL_RING), [each.label_at for each in loads])
        loads.append(Load(masses[angle_deg, hole], hole, point(angle_deg, _HOLE_RING), label_at))
    quarters = [] if plane else [(deg, point(deg, _NUMBER_RING)) for deg in range(0, 360, 90)]
    return Disc(name, plane, min(_LARGEST_HOLE, 2.5 * _HOLE_RING / max(len(holes), 1)), holes, loads, quarters)


def _clear_of(label: Point, others: list[Point]) -> Point:
    """Move a label away from the disc's equator until it has a line of its own on its side."""
    x, y = label
    while any((x < 0) == (other_x < 0) and abs(y - other_y) < _LABEL_HEIGHT for other_x, other_y in others):
        y += math.copysign(1, y)
    return x, y
