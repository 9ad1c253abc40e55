"""A reference run as a model that can be driven along any other speed history.

The fit has to predict, not to name modes. So it takes the whole run, also the approach and the braking, and any
resonance that lowers the misfit, also one of the 2X that lies above the top speed.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from analysis._arrays import Bools, Complexes, Floats
from analysis.acceptance.reference import (
    RESONANCE_TURNS,
    RESONANCE_WIDTH,
    OrderModel,
    Reference,
    Tolerances,
    smooth_columns,
)
from analysis.acceptance.resonance import History, poles_of
from analysis.acceptance.turns import stretches, thinned, trusted, window_edges, window_means
from analysis.conventions import zero_to_peak
from analysis.notices import AnalysisError
from analysis.tracking import Track

_ORDERS = (1, 2)
_FEWEST_WINDOWS = 4
_MOST_POINTS = 1500
_MOST_DEGREE, _SPAN_PER_DEGREE, _POINTS_PER_TERM = 4, 0.15, 12
_MOST_RESONANCES = 8
_DAMPING = (0.003, 0.3)
_TRIED_DAMPING = 0.03
_BEYOND = 1.3
"""A resonance is looked for up to this factor outside the frequencies that the run reached."""
_LEAST_GAIN = 0.15
"""A resonance is kept if it removes this share of the squared misfit."""
_RELATIVE_NOISE = 0.02
_RIDGE = 1e-3
"""Keeps two close resonances from large residues that cancel, whose drift would widen the region for nothing."""
_LARGEST_HOLE = 0.1
_MISFIT_SPEEDS = 80
_USUAL_TOLERANCES = Tolerances()


def fit_reference(
    revolutions: Track,
    tolerances: Tolerances = _USUAL_TOLERANCES,
    *,
    least_change_pp: ArrayLike | None = None,
    largest_bow_pp: ArrayLike = 0.0,
) -> Reference:
    """Learn a healthy rotor's 1X and 2X from one run.

    Args:
        revolutions: Every revolution of the run, uncompensated, in any unit. A ramp over the whole range is best.
        tolerances: The drift that counts as healthy.
        least_change_pp: The region is never smaller; for all channels or for each. By default it is 0.5 % of each
            channel's largest 1X.
        largest_bow_pp: A change of slow roll up to this counts as a shaft that has warmed; for all channels or for
            each. Give 0 for a casing sensor.

    Returns:
        The reference, for `compare_with_reference` and `RegionWatch`.

    Raises:
        AnalysisError: The run has no phase, or too few good revolutions.

    Example:
        >>> run = Track.blank(["x"], [1], points=200)
        >>> run.rpm[:], run.turns[:], run.vectors[:] = 1200, 1, 10
        >>> run.start_s[:], run.end_s[:] = np.arange(200) / 20, np.arange(1, 201) / 20
        >>> fit_reference(run).ranges_rpm
        (((1200.0, 1200.0),),)

    Source:
        Rotorscope's own method; see docs/monitoring.md.
    """
    if not revolutions.has_phase:
        raise AnalysisError("The run has no phase, so it has no vectors to compare. Choose a run with a keyphasor.")
    parts = [each for each in stretches(thinned(revolutions, _MOST_POINTS)) if len(window_edges(each)) > 2]
    turns = Track.join(parts) if parts else revolutions.take(slice(0))
    good = trusted(turns)
    good[good.sum(axis=1) < len(turns) / 10] = False
    if sum(len(window_edges(each)) - 1 for each in parts) < _FEWEST_WINDOWS or not good.any():
        raise AnalysisError("The run has too few revolutions without flags. Choose a longer run with good signals.")
    count = len(turns.channels)
    largest = np.abs(turns.order(1)).max(axis=1, where=good, initial=0)
    least = 0.005 * largest if least_change_pp is None else _by_channel(least_change_pp, count)
    least = np.maximum(least, 1e-12)
    return Reference(
        channels=turns.channels,
        models=tuple(_Fit(parts, good, order, least).model() for order in _ORDERS if order in turns.orders),
        ranges_rpm=tuple(_ranges(turns.rpm[row]) for row in good),
        tolerances=tolerances,
        least_change=least,
        largest_bow=_by_channel(largest_bow_pp, count),
    )


def _by_channel(size_pp: ArrayLike, count: int) -> Floats:
    return np.array([zero_to_peak(each) for each in np.full(count, size_pp, float)])


def _ranges(rpm: Floats) -> tuple[tuple[float, float], ...]:
    rpm = np.sort(rpm)
    holes = np.flatnonzero(np.diff(rpm) > _LARGEST_HOLE * rpm.max(initial=0)) + 1
    return tuple((float(each[0]), float(each[-1])) for each in np.split(rpm, holes) if len(each))


class _Fit:
    """Variable projection: the resonances are searched, as rows of `[ln rpm, ln ζ]`, and all else is linear."""

    def __init__(self, parts: list[Track], good: Bools, order: float, least: Floats) -> None:
        self._parts, self._order, self._good = parts, order, good
        self._turns = turns = Track.join(parts)
        self._histories = [History(each, order) for each in parts]
        self._z = np.where(good, turns.order(order), 0)
        once = np.abs(np.where(good, turns.order(1), 0))
        error = np.hypot(_RELATIVE_NOISE * np.hypot(np.abs(self._z), once / 4), least[:, None] / 2)
        self._weight = good / np.hypot(error, np.nan_to_num(turns.sigma))
        low, high = turns.rpm.min(), turns.rpm.max()
        self._terms = len(turns) // _POINTS_PER_TERM
        degree = int(min(_MOST_DEGREE, (1 - low / high) / _SPAN_PER_DEGREE + 0.8, self._terms / 2))
        self._smooth = smooth_columns(turns.rpm, turns.rpm, degree)
        self._bounds = np.log([[order * low / _BEYOND, _DAMPING[0]], [order * high * _BEYOND, _DAMPING[1]]])

    def model(self) -> OrderModel:
        found = self._search()
        columns = self._columns(found)
        amounts, _ = self._solve(columns)
        misfit_rpm = np.linspace(self._turns.rpm.min(), self._turns.rpm.max(), _MISFIT_SPEEDS)
        left = self._z - amounts @ np.vstack([columns, self._smooth])
        return OrderModel(
            order=self._order,
            natural_rpm=np.exp(found[:, 0]),
            damping_ratio=np.exp(found[:, 1]),
            residues=amounts[:, : len(found)],
            background=amounts[:, len(found) :],
            misfit_rpm=misfit_rpm,
            misfit=self._misfit(left, misfit_rpm, amounts.shape[1]),
            unresolved_rpm=self._unresolved_rpm(*np.exp(found).T),
        )

    def _unresolved_rpm(self, natural_rpm: Floats, damping_ratio: Floats) -> Floats:
        rpm, turns = natural_rpm / self._order, self._turns
        near = np.abs(turns.rpm / rpm[:, None] - 1) < np.maximum(RESONANCE_WIDTH, damping_ratio)[:, None]
        passed = (turns.rpm.min() < rpm) & (rpm < turns.rpm.max())
        return np.asarray(rpm[passed & (near @ turns.turns < RESONANCE_TURNS)])

    def _search(self) -> Floats:
        found = np.zeros((0, 2))
        if len(self._smooth) < 2:
            return found
        speeds = np.arange(self._bounds[0, 0], self._bounds[1, 0], _TRIED_DAMPING)[1:]
        tried = np.column_stack([speeds, np.full(len(speeds), np.log(_TRIED_DAMPING))])
        bank = self._columns(tried)
        cost = self._cost(found)
        while len(found) < min(_MOST_RESONANCES, self._terms - len(self._smooth)):
            more = self._refined(np.vstack([found, tried[self._best_of(bank, found)]]))
            if (lower := self._cost(more)) >= (1 - _LEAST_GAIN) * cost:
                break
            found, cost = more, lower
        return np.asarray(found[np.argsort(found[:, 0])])

    def _columns(self, found: Floats) -> Complexes:
        poles = poles_of(*np.exp(found).T)
        return np.hstack([history.response(poles) for history in self._histories])

    def _cost(self, found: Floats) -> float:
        return float(np.sum(np.abs(self._solve(self._columns(found))[1]) ** 2))

    def _design(self, columns: Complexes) -> tuple[Complexes, Complexes]:
        """The weighted columns by channel, and the matrix that gives their amounts."""
        design = self._weight[:, None] * np.vstack([columns, self._smooth])
        normal = design.conj() @ design.swapaxes(1, 2)
        shares = np.where(np.arange(design.shape[1]) < len(columns), _RIDGE, 1e-9)
        ridge = shares * np.diagonal(normal, axis1=1, axis2=2).real + 1e-30
        return design, np.linalg.inv(normal + ridge[:, None] * np.eye(len(shares))) @ design.conj()

    def _solve(self, columns: Complexes) -> tuple[Complexes, Complexes]:
        design, solver = self._design(columns)
        target = self._weight * self._z
        amounts = (solver @ target[..., None])[..., 0]
        return amounts, target - (amounts[:, None] @ design)[:, 0]

    def _unexplained(self, columns: Complexes, others: Complexes) -> Complexes:
        """The part of each of the `others` that the columns cannot give, weighted, by channel."""
        design, solver = self._design(columns)
        weighted = self._weight[:, None] * others
        return np.asarray(weighted - weighted @ solver.swapaxes(1, 2) @ design)

    def _best_of(self, bank: Complexes, found: Floats) -> int:
        columns = self._columns(found)
        new, left = self._unexplained(columns, bank), self._solve(columns)[1]
        size = np.sum(np.abs(new) ** 2, axis=2) + _RIDGE * self._weight**2 @ np.abs(bank.T) ** 2 + 1e-30
        return int(np.argmax((np.abs(new.conj() @ left[..., None])[..., 0] ** 2 / size).sum(axis=0)))

    def _refined(self, start: Floats) -> Floats:
        def left(flat: Floats) -> Floats:
            return np.asarray(self._solve(self._columns(flat.reshape(-1, 2)))[1].ravel().view(float))

        def slopes(flat: Floats) -> Floats:
            """Kaufman's approximation. Each column depends on its own resonance only, so one step moves them all."""
            found, step = flat.reshape(-1, 2), 1e-6
            columns = self._columns(found)
            moved = np.stack([self._columns(found + step * each) - columns for each in np.eye(2)], axis=1) / step
            amounts = np.repeat(self._solve(columns)[0][:, : len(found)], 2, axis=1)
            change = -amounts[..., None] * self._unexplained(columns, moved.reshape(len(flat), -1))
            return np.asarray(np.ascontiguousarray(change.swapaxes(0, 1)).reshape(len(flat), -1).view(float).T)

        bounds = np.tile(self._bounds, len(start))
        scale = np.tile([_TRIED_DAMPING, 1], len(start))
        result = scipy.optimize.least_squares(
            left, start.ravel(), slopes, bounds, x_scale=scale, ftol=0.01, max_nfev=12
        )
        return np.asarray(result.x.reshape(-1, 2))

    def _misfit(self, left: Complexes, at_rpm: Floats, terms: int) -> Floats:
        starts = np.cumsum([0, *map(len, self._parts)])
        edges = [start + window_edges(part) for start, part in zip(starts, self._parts, strict=False)]
        weights = self._good * self._turns.turns
        squares = np.hstack([np.abs(window_means(left, weights, each)) ** 2 for each in edges])
        counted = np.hstack([window_means(np.ones(left.shape), weights, each).real for each in edges])
        rpm = np.hstack([window_means(self._turns.rpm, self._turns.turns, each).real for each in edges])
        width = np.maximum(0.06 * at_rpm, 0.02 * at_rpm[-1])
        near = 1 / (1 + ((rpm[:, None] - at_rpm) / width) ** 2) ** 2
        # The model has been fitted to these very windows, so it will do worse on others.
        optimism = len(rpm) / max(len(rpm) - terms, 1)
        return np.asarray(np.sqrt(optimism * (squares @ near) / np.maximum(counted @ near, 1e-30)))
