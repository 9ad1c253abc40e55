"""The rotor's model as clients see it. Balancing jobs store it, so a change here needs a new version of their state."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.typing import NDArray

from service.models import Interval, Model, finite_or_none

if TYPE_CHECKING:
    from analysis.drawing import Drawing, RotorModes

Support = Literal["rigid", "springs", "pedestals", "oil_films"]
_SAME_SHAPE = 0.85
"""The modal assurance criterion from which two critical speeds count as one bending mode."""
_SUPPORTS: dict[Support, str] = {
    "rigid": "rigid bearings",
    "springs": "flexible bearings",
    "pedestals": "pedestals that resonate",
    "oil_films": "oil films",
}


class DiscPlace(Model):
    position_mm: float
    mass_kg: float
    diameter_mm: float
    """As drawn, or else that of a usual steel disc of this mass."""
    plane: str | None


class ProbePlace(Model):
    position_mm: float
    probes: list[str]


class ModelCritical(Model):
    rpm: float
    mode: int = 1
    """The bending mode, from 1. Each splits into two critical speeds with nearly the same shape."""
    whirl: Literal["forward", "backward", "line"]
    """Unbalance hardly excites a backward mode."""
    shape: list[float]
    """The deflection at each of `positions_mm`. The largest is 1."""


class Campbell(Model):
    """The natural frequencies against the speed. A critical speed lies where one of them equals the speed."""

    rpm: list[float]
    frequencies_cpm: list[list[float | None]]
    """A row for each line, in cycles per minute; null where the mode is damped too much to show."""


class RotorModel(Model):
    """A beam model of the rotor. Positions count from the bearing at the motor."""

    summary: str
    tuned: bool
    """The model was fitted to measured runs. If not, it is a first estimate from the drawing alone."""
    support: Support
    """With `rigid`, the drawing gives no bearing stiffness, and the critical speeds are an upper bound."""
    bearing_n_m: Interval | None
    """One bearing's stiffness along its soft and its stiff axis."""
    span_mm: float
    diameter_mm: float
    discs: list[DiscPlace]
    stations: list[ProbePlace]
    positions_mm: list[float]
    criticals: list[ModelCritical]
    """By rising speed, up to 1.5 times the top speed."""
    campbell: Campbell

    @classmethod
    def of(cls, drawing: "Drawing", modes: "RotorModes", *, tuned: bool) -> Self:
        support: Support = modes.support if tuned or drawing.bearing_n_m else "rigid"
        stations: dict[float, list[str]] = {}
        for name, probe in drawing.probes.items():
            stations.setdefault(_mm(probe.position_m), []).append(name)
        return cls(
            summary=_summary(modes, support, tuned=tuned),
            tuned=tuned,
            support=support,
            bearing_n_m=None if support == "rigid" else modes.bearing_n_m,
            span_mm=_mm(drawing.span_m),
            diameter_mm=_mm(drawing.diameter_m),
            discs=[
                DiscPlace.copied_from(each, position_mm=_mm(each.position_m), diameter_mm=_mm(each.likely_diameter_m))
                for each in drawing.discs
            ],
            stations=[ProbePlace(position_mm=place, probes=names) for place, names in sorted(stations.items())],
            positions_mm=list(map(_mm, modes.positions_m)),
            criticals=[
                ModelCritical(rpm=round(each.rpm, 1), mode=mode, whirl=each.whirl, shape=each.shape.round(3).tolist())
                for each, mode in zip(modes.criticals, _mode_numbers(modes), strict=True)
            ],
            campbell=Campbell(
                rpm=modes.rpm.round(1).tolist(),
                frequencies_cpm=[list(map(finite_or_none, row)) for row in np.round(modes.frequencies_cpm, 1)],
            ),
        )


class RigDrawing(Model):
    """What the config's `[shaft]` says of the rotor."""

    model: RotorModel | None
    """Null if the drawing lacks the discs or their masses."""
    can_balance: bool
    """A job may take `trials` = `none` or `one`."""
    problem: str | None
    """The key that is missing for that."""
    measured_rpm: list[float] = []
    """Of a run: the critical speeds that it has confirmed."""


def _mm(metres: float) -> float:
    return round(1e3 * float(metres), 3)


def _mode_numbers(modes: "RotorModes") -> Iterator[int]:
    firsts: list[NDArray[np.float64]] = []
    for shape in (each.shape / np.linalg.norm(each.shape) for each in modes.criticals):
        if not firsts or (shape @ firsts[-1]) ** 2 < _SAME_SHAPE:
            firsts.append(shape)
        yield len(firsts)


def _summary(modes: "RotorModes", support: Support, *, tuned: bool) -> str:
    speeds = dict.fromkeys(f"{float(f'{each.rpm:.3g}'):.0f}" for each in modes.criticals if each.whirl != "backward")
    found = f"no critical speed below {modes.rpm[-1]:.0f} rpm"
    if speeds:
        found = f"{'critical speeds' if len(speeds) > 1 else 'a critical speed'} near {', '.join(speeds)} rpm"
    if tuned:
        return f"Fitted to the runs, the model stands on {_SUPPORTS[support]} and has {found}."
    if support == "rigid":
        return (
            f"On rigid bearings, the drawing gives {found}. This is an upper bound: real bearings lower the critical "
            "speeds. For a closer estimate, give shaft.bearing_horizontal_n_m and shaft.bearing_vertical_n_m "
            "in the rig's config."
        )
    return f"The drawing gives {found}. This is a first estimate, which was not fitted to any run."
