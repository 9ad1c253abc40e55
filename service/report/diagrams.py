"""Vector diagrams, with zero at the top as on the discs. A template draws them as SVG, which costs almost no time.

Positions are in the drawing's units, from the diagram's centre, with y downward.
"""

import itertools
import math
from dataclasses import dataclass

from service.balancing.vectors import Polar, VectorPoint, Vectors
from service.config.rig import RigConfig
from service.report.discs import Point
from service.report.wording import Lengths

_RADIUS = 100
_MOST_DIAGRAMS, _MOST_SPEEDS = 12, 3
_SMALL_SHARE = 0.3
_HEAD, _TAG_GAP = 9, 10
_LETTER, _LINE = 11, 13
_TAG_TURNS_DEG = (0, 45, -45, 90, -90, 135, -135)
_TRIAL_COLOURS = ("#0072b2", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9")


@dataclass(frozen=True)
class Arrow:
    kind: str
    """The run's role, or `effect`."""
    name: str
    colour: str
    start: Point
    end: Point
    tag: str = ""
    tag_at: Point = (0, 0)

    @property
    def angle_deg(self) -> float:
        return round(math.degrees(math.atan2(self.end[1] - self.start[1], self.end[0] - self.start[0])), 1)

    @property
    def head(self) -> float:
        return round(min(_HEAD, math.dist(self.start, self.end) / 2), 1)


@dataclass(frozen=True)
class Diagram:
    point: VectorPoint
    rings: list[tuple[float, float, Point]]
    """Each ring's value, its radius and the place of its number."""
    quarters: list[tuple[int, Point]]
    """The phase lag at each of the four sides."""
    arrows: list[Arrow]
    predicted: tuple[Point, float] | None
    """With the radius of its 95 % circle."""
    measured: Point | None


def diagrams_of(vectors: Vectors, rig: RigConfig | None, lengths: Lengths) -> list[list[Diagram]]:
    """A row with each probe where it vibrates most, and a magnified row if the result is too small to see there."""
    largest: dict[str, VectorPoint] = {}
    for point in vectors.points:
        if _size(vectors, point) >= _size(vectors, largest.get(point.channel, point)):
            largest[point.channel] = point
    points = [*largest.values()][:_MOST_DIAGRAMS] if vectors.has_phase else []
    small = any(0 < _result_size(point) < _SMALL_SHARE * _size(vectors, point) for point in points)
    return [
        [_diagram(vectors, point, rig, lengths.scale(point.unit)[0], magnified=magnified) for point in points]
        for magnified in ((False, True) if small else (False,))
        if points
    ]


def main_points(vectors: Vectors, rig: RigConfig | None) -> list[VectorPoint]:
    """Each probe where it vibrates most, and at the operating speeds. A fast sweep has many lesser peaks."""
    operating_rpm = (rig and rig.speed.operating_rpm) or ()

    def rank(point: VectorPoint) -> int:
        own = (each for each in vectors.points if each.channel == point.channel)
        return sum(_size(vectors, each) > _size(vectors, point) for each in own)

    return [point for point in vectors.points if point.rpm in operating_rpm or rank(point) < _MOST_SPEEDS]


def _colour_of(vectors: Vectors, index: int) -> str:
    trials = [at for at, run in enumerate(vectors.runs) if run.drawn and run.role == "trial"]
    return _TRIAL_COLOURS[trials.index(index) % len(_TRIAL_COLOURS)] if index in trials else "#222222"


def _size(vectors: Vectors, point: VectorPoint) -> float:
    reading = point.readings[vectors.reference]
    return reading.amplitude if reading else 0


def _result_size(point: VectorPoint) -> float:
    predicted = point.predicted.amplitude + point.predicted.error if point.predicted else 0
    return max(predicted, point.measured.amplitude if point.measured else 0)


def _diagram(vectors: Vectors, point: VectorPoint, rig: RigConfig | None, factor: float, *, magnified: bool) -> Diagram:
    drawn = {
        index: reading
        for index, (run, reading) in enumerate(zip(vectors.runs, point.readings, strict=True))
        if run.drawn and reading and not magnified
    }
    step, count = _rings(factor * max([_result_size(point), *(each.amplitude for each in drawn.values())]))
    per_unit = _RADIUS * factor / (step * count)

    def at(radius: float, lag_deg: float) -> Point:
        clockwise = math.radians(-lag_deg if rig and rig.rotation == "cw" else lag_deg)
        return round(radius * math.sin(clockwise), 1), round(-radius * math.cos(clockwise), 1)

    def tip(vector: Polar) -> Point:
        return at(per_unit * vector.amplitude, vector.phase_lag_deg or 0)

    arrows, taken = [], [(tip(each), 0) for each in drawn.values()]
    for index, reading in drawn.items():
        run, colour, end = vectors.runs[index], _colour_of(vectors, index), tip(reading)
        base = None if run.effect_from is None else point.readings[run.effect_from]
        start = tip(base) if base else (0, 0)
        tag_at = _tag_place(run.tag, start, end, taken)
        taken.append((tag_at, len(run.tag)))
        arrows.append(Arrow(run.role, run.label, colour, (0, 0), end, run.tag, tag_at))
        arrows += [Arrow("effect", f"Effect of {run.label}", colour, start, end)] if base else []
    lags_deg = [each.phase_lag_deg or 0 for each in (*drawn.values(), point.measured) if each]
    clear_deg = max(
        range(45, 360, 90), key=lambda deg: min([180, *(abs((e - deg + 180) % 360 - 180) for e in lags_deg)])
    )
    radii = {step * ring: _RADIUS * ring / count for ring in range(1, count + 1)}
    return Diagram(
        point=point,
        rings=[(value, round(radius, 1), at(radius, clear_deg)) for value, radius in radii.items()],
        quarters=[(deg, at(_RADIUS + (15 if deg % 180 else 10), deg)) for deg in range(0, 360, 90)],
        arrows=arrows,
        predicted=(tip(point.predicted), round(per_unit * point.predicted.error, 1)) if point.predicted else None,
        measured=tip(point.measured) if point.measured else None,
    )


def _tag_place(tag: str, start: Point, end: Point, taken: list[tuple[Point, int]]) -> Point:
    """Past the end of the arrow, or else as near as is free. `taken` has places, each with its number of letters.

    `views/balancing/diagram.js` does the same for the console.
    """
    away = math.atan2(end[1] - start[1], end[0] - start[0])
    for gap, turn_deg in itertools.product(range(_TAG_GAP, 6 * _TAG_GAP, _TAG_GAP), _TAG_TURNS_DEG):
        angle = away + math.radians(turn_deg)
        x = end[0] + (gap + _LETTER * (len(tag) - 1) / 2) * math.cos(angle)
        y = end[1] + gap * math.sin(angle)
        if all(
            abs(x - at[0]) >= _LETTER * (len(tag) + count) / 2 or abs(y - at[1]) >= (_LINE if count else _LINE / 2)
            for at, count in taken
        ):
            break
    return round(x, 1), round(y, 1)


def _rings(reach: float) -> tuple[float, int]:
    """A round step, and the number of rings that it takes to pass `reach`.

    >>> _rings(235), _rings(7.9)
    ((100.0, 3), (2.5, 4))
    """
    reach = 1.05 * reach or 1
    decade = 10.0 ** math.floor(math.log10(reach / 4))
    step = next(each * decade for each in (1, 2, 2.5, 5, 10) if 4 * each * decade >= reach)
    return step, math.ceil(reach / step)
