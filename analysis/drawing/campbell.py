"""The free modes of a rotor model: its Campbell diagram, its critical speeds and their shapes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from analysis._arrays import Complexes, Floats
from analysis._assignment import cheapest_pairs
from analysis.conventions import RAD_S_PER_RPM
from analysis.drawing.drawing import Drawing
from analysis.drawing.model import RotorModel
from analysis.drawing.supports import Support

_SPEEDS = 16
_SHAPE_POINTS = 41
_MOST_DAMPING = 0.5
"""A mode that is damped more shows no peak."""
_HIGHEST_SHOWN = 1.5
"""As a multiple of the top speed."""
_LARGEST_STEP = 0.7
"""In ln of the frequency, between two speeds."""
_FLAT_ORBIT = 0.2

Whirl = Literal["forward", "backward", "line"]


@dataclass(frozen=True, eq=False)
class ModelMode:
    """A critical speed of the model, where a natural frequency equals the speed. See `estimate_modes`.

    Attributes:
        rpm: The critical speed.
        whirl: The direction of its orbit. Unbalance hardly excites a backward mode.
        shape: The shaft's deflection at `RotorModes.positions_m`, with a largest value of 1.
    """

    rpm: float
    whirl: Whirl
    shape: Floats


@dataclass(frozen=True, eq=False)
class RotorModes:
    """What a model says of a rotor's modes, from `estimate_modes` or `balance_runs`.

    Attributes:
        support: The kind of support that the model stands on.
        bearing_n_m: One bearing's stiffness along its soft and its stiff axis. None on oil films.
        criticals: By rising speed, up to 1.5 times the top speed.
        positions_m: From the first bearing, as in the drawing.
        rpm: The speeds of the Campbell diagram.
        frequencies_cpm: Its lines, shape (lines, speeds), in cycles per minute. NaN where a mode is damped too much.
    """

    support: Support
    bearing_n_m: tuple[float, float] | None
    criticals: tuple[ModelMode, ...]
    positions_m: Floats
    rpm: Floats
    frequencies_cpm: Floats


def estimate_modes(drawing: Drawing, top_rpm: float) -> RotorModes:
    """A first estimate of the critical speeds, from the drawing alone.

    Args:
        drawing: Without `bearing_n_m`, the bearings are taken as rigid. The real critical speeds are then lower.
        top_rpm: The highest speed of interest.

    Returns:
        The critical speeds with their shapes, and the Campbell diagram.

    Example:
        >>> from analysis.drawing import DrawnDisc
        >>> disc = DrawnDisc(position_m=0.2, mass_kg=2, diameter_m=0.1)
        >>> modes = estimate_modes(Drawing(span_m=0.4, diameter_m=0.01, discs=(disc,)), 3000)
        >>> round(modes.criticals[0].rpm, -1)
        1780.0

    Source:
        A Timoshenko beam with gyroscopic discs; see docs/methods.md.
    """
    model = RotorModel(drawing, (), "springs", 1, top_rpm * RAD_S_PER_RPM)
    scores = np.zeros(model.size)
    if drawing.bearing_n_m is None:
        scores = model.with_values(scores, bearing=np.log(1e5 * drawing.rigidity_n_m2 / drawing.span_m**3))
    return modes_of(model, scores, top_rpm)


def modes_of(model: RotorModel, scores: Floats, top_rpm: float, run: int = 0) -> RotorModes:
    positions_m = np.linspace(*model.drawing.ends_m, _SHAPE_POINTS)
    rpm = top_rpm * _HIGHEST_SHOWN * np.linspace(0.02, 1, _SPEEDS)
    systems = model.free_vibration(scores, rpm * RAD_S_PER_RPM, run, positions_m)
    found = [_free_modes(*matrices) for matrices in systems.by_speed]
    lines, vectors = _lines(found)
    above, criticals = lines - rpm, []
    for line, column in zip(*np.nonzero((above[:, :-1] > 0) & (above[:, 1:] <= 0)), strict=True):
        share = above[line, column] / (above[line, column] - above[line, column + 1])
        vector = vectors[line, column + round(share)]
        criticals.append(_mode(rpm[column] + share * (rpm[1] - rpm[0]), systems.to_points @ vector))
    values = model.values(scores)
    soft, stiff = np.sort(np.exp(values["bearing"] + values["anisotropy"] * [-0.5, 0.5])[0]).tolist()
    shown = np.fmin.reduce(lines, axis=1) < rpm[-1]
    bearing_n_m = None if model.support == "oil_films" else (soft, stiff)
    return RotorModes(
        model.support, bearing_n_m, tuple(sorted(criticals, key=lambda each: each.rpm)), positions_m, rpm, lines[shown]
    )


def _free_modes(mass: Floats, damping: Floats, stiffness: Floats) -> tuple[Floats, Complexes]:
    """The natural frequencies in cycles per minute, rising, and their vectors. Some coordinates have no mass."""
    size, unit_rad_s = len(mass), np.abs(mass).max() ** -0.5
    zero, one = np.zeros((size, size)), np.eye(size)
    poles, vectors = scipy.linalg.eig(
        np.block([[zero, one], [-stiffness, -damping * unit_rad_s]]),
        np.block([[one, zero], [zero, mass * unit_rad_s**2]]),
    )
    with np.errstate(invalid="ignore"):
        kept = np.flatnonzero(
            (poles.imag > 0) & (np.abs(poles) < 1e3) & (np.abs(poles.real) < _MOST_DAMPING * np.abs(poles))
        )
    kept = kept[np.argsort(np.abs(poles[kept]))]
    return np.abs(poles[kept]) * unit_rad_s / RAD_S_PER_RPM, vectors[:size, kept]


def _lines(found: list[tuple[Floats, Complexes]]) -> tuple[Floats, dict[tuple[int, int], Complexes]]:
    """Join each speed's frequencies to the nearest of the speed before. On oil films, modes come and go."""
    lines, vectors = np.empty((0, len(found))), {}
    for column, (cpm, shapes) in enumerate(found):
        distance = np.fmin(np.abs(np.log(lines[:, column - 1, None] / cpm)), _LARGEST_STEP)
        line_of = {
            mode: line
            for line, mode in zip(*cheapest_pairs(distance**2), strict=True)
            if distance[line, mode] < _LARGEST_STEP
        }
        for mode in range(len(cpm)):
            if mode not in line_of:
                line_of[mode], lines = len(lines), np.vstack([lines, np.full(len(found), np.nan)])
            lines[line_of[mode], column], vectors[line_of[mode], column] = cpm[mode], shapes[:, mode]
    return lines, vectors


def _mode(rpm: float, motion: Complexes) -> ModelMode:
    """`motion` has a row for each of two axes, the second a quarter turn after the first."""
    forward, backward = motion[0] + 1j * motion[1], motion[0] - 1j * motion[1]
    sizes = np.linalg.norm([forward, backward], axis=1)
    roundness = (sizes[0] - sizes[1]) / sizes.sum()
    larger = forward if roundness > 0 else backward
    whirl: Whirl = "line" if abs(roundness) < _FLAT_ORBIT else "forward" if roundness > 0 else "backward"
    return ModelMode(float(rpm), whirl, (larger / larger[np.argmax(np.abs(larger))]).real)
