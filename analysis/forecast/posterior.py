"""The rotors that could have given a run-up so far, drawn from their posterior distribution.

Below a critical speed, the data cannot tell one pole from a split pair, and the two have different peaks. So the model
is always two poles, from a grid of speeds and damping ratios. Their residues, the runout, the other modes and the
noise are Gaussian, which gives the probability of each pair in closed form. See docs/methods.md.
"""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
import scipy

from analysis._arrays import Complexes, Floats, Ints
from analysis.conventions import RAD_S_PER_RPM
from analysis.criticals.sweep import Sweep
from analysis.forecast.run_up import Point, RunUp

DRAWS = 250

_SPEED_RATIOS = 1 + 0.04 * np.sinh(np.linspace(-1.9, 3.1, 36))
"""Of the grid's poles over the present speed: 0.87 to 1.44, in steps of 0.6 % where they are nearest."""
_DAMPING_RATIOS = np.geomspace(0.007, 0.3, 9)
_GRID = np.arange(_DAMPING_RATIOS.size * _SPEED_RATIOS.size).reshape(len(_DAMPING_RATIOS), -1)
_ONE, _OTHER = np.vstack([_GRID, _GRID[:-1]]), np.vstack([_GRID, _GRID[1:]])
"""The poles of each row of one are paired with those of the other: the two of a split critical are damped alike."""
_IS_PAIR = _ONE[:, :, None] < _OTHER[:, None, :]
_FAR_RATIOS, _FAR_DAMPING = np.array([1.7, 2.3, 5]), 0.05
_FAR_SHARE = 0.3
"""The prior size of each farther mode, and of the runout, over the present reading."""
_PASSED_RATIOS, _PASSED_DAMPING = np.array([0.4, 0.6, 0.75, *np.linspace(0.82, 1.02, 11)]), 0.02
"""Of the poles that stand for passed modes, over the speed of the last peak."""
_PEAK_DROP, _PEAK_SHARE, _PEAK_SIGMAS = 0.85, 0.05, 4
"""The amplitude fell to this share of a passed peak, which is this share of the present one and above the noise."""
LEAST_NOISE = 0.02
"""Of the reading. A smooth error of this size cannot be told from the curve, so it is always allowed for."""
_CORRELATION = 0.05
"""The share of the speed over which the noise's correlation falls to 1/e."""
_WHITE_SHARE, _FLOOR_SHARE, _WEAKEST_CHANNEL = 0.3, 0.1, 0.3
"""The white part of the noise; and the shares of the present and of the largest reading below which it stays level."""
_NARROWEST, _WIDENING = 0.005, 0.12
"""Points are averaged over this share of the speed, plus this share of their distance from the present speed."""
_DETUNING, _RINGING_S = 0.12, 0.3
"""A change of acceleration makes a mode ring by that change over the square of its distance. These are typical."""
_LOWEST_SHARE = 0.25
"""Of the present speed. Slower points add little, and a casing sensor reads only noise there."""
_FEWEST_POINTS = 6


@dataclass(frozen=True, eq=False)
class Rotors:
    """Equally likely rotors. Responses are in shares of the trip levels, at the present speed's derivative.

    Attributes:
        past: The points that they were fitted to, and those before.
        poles: The grid's, in rad/s.
        pairs: Shape (draws, 2): the two poles of each rotor.
        residues: Shape (draws, channels, 2).
        background_poles: Of the modes that are passed or far ahead.
        background: Shape (draws, channels, 1 + background poles): the runout, and then their residues.
        noise: The RMS error of a reading, as a share of it.
    """

    past: list[Point]
    poles: Complexes
    pairs: Ints
    residues: Complexes
    background_poles: Complexes
    background: Complexes
    noise: float


def draw_rotors(run_up: RunUp) -> Rotors | None:
    """None if there are too few points since the last peak. The same run-up always gives the same draws."""
    past = _thinned([each for each in run_up.points if each.rpm >= _LOWEST_SHARE * run_up.rpm])
    if len(past) < _FEWEST_POINTS:
        return None
    rpm, vectors = np.array([each.rpm for each in past]), np.array([each.vectors for each in past]).T
    gain = (rpm / rpm[-1]) ** np.array([[each.derivative] for each in run_up.watched])
    vectors, sigma = vectors / gain, np.sqrt([each.variance / each.turns for each in past]).T / gain
    first = _last_peak(vectors, sigma)
    if len(past) - first < _FEWEST_POINTS:
        return None
    poles = _poles(rpm[-1] * _SPEED_RATIOS, _DAMPING_RATIOS[:, None]).ravel()
    far, passed = _poles(rpm[-1] * _FAR_RATIOS, _FAR_DAMPING), _poles(rpm[first] * _PASSED_RATIOS, _PASSED_DAMPING)
    background_poles = np.concatenate([far, passed if first else passed[:2]])
    shapes = responses(np.concatenate([poles, background_poles]), *history(past))
    shapes = np.vstack([shapes[: len(poles)], np.ones(len(past)), shapes[len(poles) :]])

    # Each channel is scaled to its present size, so that all share one covariance and one prior.
    present = np.abs(vectors[:, -3:]).max(axis=1)
    scale = np.maximum(present, _WEAKEST_CHANNEL * present.max())
    size = np.sqrt(np.mean(np.abs(vectors / scale[:, None]) ** 2, axis=0))
    prior = np.full(len(shapes), _FAR_SHARE)
    prior[: len(poles)], prior[len(poles) + 1 + len(far) :] = 1, size[first]
    prior /= np.abs(shapes).max(axis=1)
    shapes, data = (shapes * prior[:, None])[:, first:], (vectors / scale[:, None])[:, first:]
    near, others = shapes[: len(poles)], shapes[len(poles) :]
    unit_noise = _noise_covariance(rpm[first:], size[first:])
    known = np.diag((np.mean((sigma / scale[:, None]) ** 2, axis=0) + (size * _transient_error(past)) ** 2)[first:])

    noise, fit = LEAST_NOISE, _PairFit(near, others, data, known + LEAST_NOISE**2 * unit_noise)
    if fit.misfit > 1:
        noise *= math.sqrt(fit.misfit)
        fit = _PairFit(near, others, data, fit.misfit * known + noise**2 * unit_noise)
    pairs, residues, background = fit.draw(np.random.default_rng(0))
    residues *= scale[:, None] * prior[pairs][:, None]
    background *= scale[:, None] * prior[len(poles) :]
    return Rotors(past, poles, pairs, residues, background_poles, background, noise)


def history(points: list[Point]) -> tuple[Floats, Floats]:
    """The duration and the speed of each point. A gap is counted with the point after it."""
    ends_s = [points[0].start_s, *(each.end_s for each in points)]
    return np.diff(ends_s), np.array([each.rpm for each in points])


def responses(poles: Complexes, step_s: Floats, rpm: Floats) -> Complexes:
    """Each pole's mean response to an unbalance in each step of a speed history, with its lag and its ringing."""
    speed, middle_s, steps = RAD_S_PER_RPM * rpm, np.cumsum(step_s) - step_s / 2, np.arange(len(rpm))
    # The lesser of the slopes on either side, so that a held speed stays level.
    slopes = np.diff(speed) / np.diff(middle_s)
    acceleration = np.minimum(np.append(slopes[0], slopes), np.append(slopes, slopes[-1]))
    sweep = Sweep(step_s, middle_s, speed, acceleration, steps, steps + 1)
    return sweep.respond(poles[:, None], np.ones(len(poles), complex), ringing=False)[0].mean * _mirror(poles, speed)


def steady_responses(poles: Complexes, rpm: Floats) -> Complexes:
    """The same at held speeds."""
    speed = RAD_S_PER_RPM * rpm
    return np.asarray(-(speed**2) / (poles[:, None] - 1j * speed) * _mirror(poles, speed))


def _mirror(poles: Complexes, speed: Floats) -> Complexes:
    """The factor of the conjugate pole, which is too far away to feel the sweep."""
    return np.asarray(1 / (poles.conj()[:, None] - 1j * speed))


def _poles(rpm: Floats, damping_ratio: Floats | float) -> Complexes:
    return np.asarray(RAD_S_PER_RPM * rpm * 1j * np.exp(1j * np.arcsin(damping_ratio)))


def _thinned(points: list[Point]) -> list[Point]:
    groups: list[list[Point]] = []
    lowest_rpm = math.inf
    for point in reversed(points):
        if point.rpm < lowest_rpm:
            groups.append([])
            distance = 1 - point.rpm / points[-1].rpm
            lowest_rpm = point.rpm * (1 - _NARROWEST - _WIDENING * distance)
        groups[-1].append(point)
    return [reduce(Point.joined, reversed(group)) for group in reversed(groups)]


def _last_peak(vectors: Complexes, sigma: Floats) -> int:
    """The point of the last peak that has been passed, or 0."""
    size = np.linalg.norm(vectors - vectors[:, :1], axis=0)
    least_after = np.minimum.accumulate(size[::-1])[::-1]
    is_top = np.append(False, size[1:] > size[:-1]) & np.append(size[:-1] >= size[1:], False)
    peaks = np.flatnonzero(is_top & (least_after < _PEAK_DROP * size) & (size > _PEAK_SHARE * size[-1]))
    peaks = peaks[(size - least_after)[peaks] > _PEAK_SIGMAS * np.linalg.norm(sigma, axis=0)[peaks]]
    return int(peaks[-1]) if len(peaks) else 0


def _transient_error(points: list[Point]) -> Floats:
    """The model's error, as a share of the reading, where the acceleration changes faster than the points can show."""
    step_s, rpm = history(points)
    speed = RAD_S_PER_RPM * rpm
    change = np.abs(np.diff(2 * np.diff(speed) / (step_s[1:] + step_s[:-1])))
    padded = np.pad(change, 2, mode="edge")
    nearby = np.maximum.reduce([padded[:-2], padded[1:-1], padded[2:]])
    return np.asarray(nearby / (_DETUNING * speed[-1]) ** 2 * np.exp(-step_s / _RINGING_S))


def _noise_covariance(rpm: Floats, size: Floats) -> Floats:
    distance = np.abs(np.log(rpm[:, None] / rpm))
    level = np.hypot(size, _FLOOR_SHARE * size[-1])
    return np.asarray(np.outer(level, level) * (np.exp(-distance / _CORRELATION) + _WHITE_SHARE**2 * np.eye(len(rpm))))


class _PairFit:
    """Bayesian linear regression on every pair of rows of `near`, and all of `others`. Priors are unit Gaussians.

    Attributes:
        misfit: The best pair's squared residual for each degree of freedom, which is 1 if the noise is as given.
    """

    def __init__(self, near: Complexes, others: Complexes, data: Complexes, noise: Floats) -> None:
        self._near, self._others, self._data, self._noise = near, others, data, noise
        root = np.linalg.cholesky(noise + others.T @ others.conj())
        shapes, white = (
            scipy.linalg.solve_triangular(root, each.T, lower=True, check_finite=False).T for each in (near, data)
        )
        self._shapes, self._products = shapes, shapes.conj() @ white.T
        # The 2 by 2 normal equations of all pairs at once.
        own, matched = 1 + np.sum(np.abs(shapes) ** 2, axis=1), np.sum(np.abs(self._products) ** 2, axis=1)
        first, second = own[_ONE][:, :, None], own[_OTHER][:, None, :]
        cross = shapes[_ONE].conj() @ shapes[_OTHER].transpose(0, 2, 1)
        determinant = (first * second - cross.real**2 - cross.imag**2)[_IS_PAIR]
        cross *= self._products[_ONE].conj() @ self._products[_OTHER].transpose(0, 2, 1)
        explained = second * matched[_ONE][:, :, None] + first * matched[_OTHER][:, None, :] - 2 * cross.real
        residual = np.sum(np.abs(white) ** 2) - explained[_IS_PAIR] / determinant
        self._log_probability = -residual - len(data) * np.log(determinant)
        self.misfit = float(residual.min()) / (data.size - 2 * len(data))

    def draw(self, random: np.random.Generator) -> tuple[Ints, Complexes, Complexes]:
        """Pairs by their probability, and then for each its residues and its background."""
        cumulative = np.cumsum(np.exp(self._log_probability - self._log_probability.max()))
        chosen = np.searchsorted(cumulative, cumulative[-1] * (np.arange(DRAWS) + 0.5) / DRAWS)
        row, one, other = np.unravel_index(np.flatnonzero(_IS_PAIR)[chosen], _IS_PAIR.shape)
        pairs = np.column_stack([_ONE[row, one], _OTHER[row, other]])
        shapes = self._shapes[pairs]
        covariance = np.linalg.inv(shapes.conj() @ shapes.transpose(0, 2, 1) + np.eye(2))
        scatter = np.linalg.cholesky(covariance) @ _normal(random, DRAWS, 2, len(self._data))
        residues = (covariance @ self._products[pairs] + scatter).transpose(0, 2, 1)

        weighted = np.linalg.solve(self._noise, self._others.T)
        covariance = np.linalg.inv(self._others.conj() @ weighted + np.eye(len(self._others)))
        rest = (self._data - residues @ self._near[pairs]).reshape(-1, len(weighted))
        background = rest @ (weighted.conj() @ covariance.T)
        background += _normal(random, *background.shape) @ np.linalg.cholesky(covariance).T
        return pairs, residues, background.reshape(DRAWS, len(self._data), -1)


def _normal(random: np.random.Generator, *shape: int) -> Complexes:
    return np.asarray(random.standard_normal((*shape, 2)).view(complex)[..., 0] / math.sqrt(2))
