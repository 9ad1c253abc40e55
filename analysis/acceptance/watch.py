"""Judges revolutions as they come. A stored run goes through the same code."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from analysis._arrays import Bools, Complexes, Floats, Ints
from analysis.acceptance.comparison import Comparison, Verdict
from analysis.acceptance.reference import OrderModel, Reference
from analysis.acceptance.region import (
    Expectation,
    centre_of,
    corners,
    drifted_poles,
    regions,
    share_of_reach,
    shifted_backgrounds,
    steady_expectation,
)
from analysis.acceptance.resonance import History, steady
from analysis.acceptance.turns import stretches, thinned, trusted, window_edges, window_means
from analysis.conventions import amplitude_pp
from analysis.notices import AnalysisError
from analysis.tracking import Track

_WINDOWS_OUTSIDE = 3
_SETTLING_DECAYS, _MEMORY_DECAYS, _MEMORY_S = 3, 5, (0.5, 15.0)
_RINGS_FROM = 0.7
"""Of a natural frequency. A stretch that starts below this has not excited the resonance."""
_SLOW_ROLL_SHARE = 0.2
"""Of the first resonance. Below this speed, a change of the 1X is a bow, because an unbalance hardly acts."""
_TURNS_AT_ONCE, _MOST_POINTS = 1000, 20_000


class RegionWatch:
    """The streaming form of `compare_with_reference`. It keeps only as many revolutions as the rotor rings for.

    Args:
        reference: From `fit_reference`.
    """

    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._poles = [drifted_poles(model, reference.tolerances) for model in reference.models]
        slowest = min((-each.real.max() for each in self._poles if each.size), default=math.inf)
        self._memory_s = float(np.clip(_MEMORY_DECAYS / slowest, *_MEMORY_S))
        self._slow_roll_rpm = _SLOW_ROLL_SHARE * reference.models[0].natural_rpm.min(initial=math.inf)
        self._turns = Track.blank(reference.channels, reference.orders)
        self._judged = 0
        self._settled_s = math.inf
        self._outside = np.zeros((len(reference.channels), len(reference.orders)), np.int64)
        self._slow_roll: list[Complexes] = []
        self._bow = 0.0

    def feed(self, revolutions: Track) -> Comparison:
        """Take the next revolutions, and judge the windows that they complete."""
        reference = self._reference
        results = [Comparison.empty(reference.channels, reference.orders)]
        for index, part in enumerate(stretches(Track.join([self._turns, _matched(revolutions, reference)]))):
            if index or not len(self._turns):
                self._begin(part)
            # The speed's slope in the last turn is not known until the next has come.
            edges = window_edges(part.take(slice(-1)), self._judged)
            if len(edges) > 1:
                results.append(self._judge(part, edges))
            remembered = int(np.searchsorted(part.end_s, part.start_s[edges[-1]] - self._memory_s))
            self._turns, self._judged = part.take(slice(remembered, None)), edges[-1] - remembered
        return Comparison.join(results)

    def _begin(self, turns: Track) -> None:
        decays = [
            -pole.real
            for model in self._reference.models
            for pole, natural_rpm in zip(model.poles, model.natural_rpm, strict=True)
            if model.order * turns.rpm[0] > _RINGS_FROM * natural_rpm
        ]
        self._settled_s = turns.start_s[0] + _SETTLING_DECAYS / min(decays, default=math.inf)
        self._judged, self._outside[:], self._slow_roll = 0, 0, []

    def _judge(self, turns: Track, edges: Ints) -> Comparison:
        reference, good = self._reference, trusted(turns)
        # A turn with a bad pulse is bad on every channel, and is left out. A bad channel spoils its whole window.
        weights = turns.turns * good.any(axis=0)
        usable = window_means(good.astype(float), weights, edges).real > 1 - 1e-9
        usable &= window_means(good.any(axis=0).astype(float), turns.turns, edges).real > 0.5
        time_s, rpm = (window_means(each, turns.turns, edges).real for each in (turns.time_s, turns.rpm))
        measured = window_means(turns.vectors, weights, edges)
        count = np.maximum(np.add.reduceat(weights[: edges[-1]] > 0, edges[:-1]), 1)
        sigma = np.sqrt(window_means(np.nan_to_num(turns.sigma) ** 2, weights, edges).real / count)
        expectations = [
            self._expect(model, poles, turns, weights, edges)
            for model, poles in zip(reference.models, self._poles, strict=True)
        ]
        covered = np.logical_and.reduceat(reference.covers(turns.rpm[: edges[-1]]), edges[:-1], axis=1)
        change = measured[:, 0] - centre_of(reference.models[0], expectations[0])
        bow = self._follow_bow(np.where(usable & covered, change, np.nan), rpm)
        expected, reach = regions(reference, expectations, rpm, sigma, bow)
        reasons = [~usable, ~covered, np.broadcast_to(time_s < self._settled_s, usable.shape)]
        why_not = np.select(reasons, [Verdict.FLAGGED, Verdict.NOT_COVERED, Verdict.SETTLING], 0)[:, None]
        why_not = np.where(why_not, why_not, np.where(reference.resolves(rpm), 0, Verdict.REFERENCE_FAST))
        share = np.where(why_not, np.nan, share_of_reach(measured - expected, reach))
        verdicts = np.where(why_not, why_not, self._confirm(share > 1, share <= 1))
        return Comparison(reference.channels, reference.orders, time_s, rpm, measured, expected, reach, share, verdicts)

    def _expect(self, model: OrderModel, poles: Complexes, turns: Track, weights: Ints, edges: Ints) -> Expectation:
        responses = History(turns, model.order).response(poles)
        transients = responses[:, 0] - steady(poles[:, 0], model.order * turns.rpm)
        backgrounds = shifted_backgrounds(model, self._reference.tolerances, turns.rpm)
        means = [window_means(each, weights, edges) for each in (responses, transients, backgrounds)]
        return Expectation(means[0], np.abs(means[1]), means[2])

    def _follow_bow(self, change: Complexes, rpm: Floats) -> Floats:
        """A warm shaft is allowed for only as far as its last slow roll has shown it to be bent."""
        largest = self._reference.largest_bow
        shaft, bows = largest > 0, np.zeros(len(rpm))
        for window, vectors in enumerate(change[shaft].T):
            if rpm[window] > self._slow_roll_rpm:
                self._slow_roll = []
            elif np.isfinite(vectors).any():
                self._slow_roll = [*self._slow_roll[-7:], np.nan_to_num(vectors)]
                sizes = np.minimum(np.abs(np.mean(self._slow_roll, axis=0)), largest[shaft])
                self._bow = float(np.sqrt(np.mean(sizes**2)))
            bows[window] = self._bow
        return bows

    def _confirm(self, outside: Bools, inside: Bools) -> Ints:
        """A window that cannot be judged neither counts nor ends the count."""
        verdicts = np.zeros(outside.shape, np.int64)
        for window in range(outside.shape[2]):
            self._outside = np.where(inside[..., window], 0, self._outside + outside[..., window])
            verdicts[..., window] = np.where(self._outside >= _WINDOWS_OUTSIDE, Verdict.LEFT, self._outside > 0)
        return verdicts


def _matched(revolutions: Track, reference: Reference) -> Track:
    if not revolutions.has_phase:
        raise AnalysisError("The run has no phase, so it has no vectors to compare. Choose a run with a keyphasor.")
    if missing := [name for name in reference.channels if name not in revolutions.channels]:
        raise AnalysisError(f"The run lacks the reference's channel {missing[0]!r}. Choose a run of the same rig.")
    turns = revolutions.select(reference.channels)
    vectors = np.stack([turns.order(order) for order in reference.orders], axis=1)
    return replace(turns, orders=reference.orders, vectors=vectors)


def compare_with_reference(revolutions: Track, reference: Reference) -> Comparison:
    """Judge a run's 1X and 2X against the acceptance region, whatever its speeds, sweep rate and direction.

    Args:
        revolutions: Every revolution of the run, uncompensated, in the reference's units.
        reference: From `fit_reference`.

    Returns:
        Each window's vectors with their regions. `departures()` lists those that left.

    Raises:
        AnalysisError: The run has no phase, or lacks a channel or an order of the reference.

    Example:
        >>> from analysis.acceptance import fit_reference
        >>> run = Track.blank(["x"], [1], points=200)
        >>> run.rpm[:], run.turns[:], run.vectors[:] = 1200, 1, 10
        >>> run.start_s[:], run.end_s[:] = np.arange(200) / 20, np.arange(1, 201) / 20
        >>> reference = fit_reference(run)
        >>> run.vectors[..., 100:] = 10 + 2j
        >>> [(each.channel, round(each.change_pp, 1)) for each in compare_with_reference(run, reference).departures()]
        [('x', 4.0)]

    Source:
        Rotorscope's own method; see docs/monitoring.md.
    """
    watch, turns = RegionWatch(reference), thinned(_matched(revolutions, reference), _MOST_POINTS)
    starts = range(0, max(len(turns), 1), _TURNS_AT_ONCE)
    return Comparison.join([watch.feed(turns.take(slice(start, start + _TURNS_AT_ONCE))) for start in starts])


def smallest_change_pp(reference: Reference, rpm: ArrayLike) -> Floats:
    """The change of a vector that leaves the region in any direction, at steady speed and with no drift.

    Args:
        reference: From `fit_reference`.
        rpm: The speeds.

    Returns:
        Peak-to-peak, by channel, order and speed. NaN where the reference cannot judge.

    Example:
        >>> from analysis.acceptance import fit_reference
        >>> run = Track.blank(["x"], [1], points=200)
        >>> run.rpm[:], run.turns[:], run.vectors[:] = 1200, 1, 10
        >>> run.start_s[:], run.end_s[:] = np.arange(200) / 20, np.arange(1, 201) / 20
        >>> smallest_change_pp(fit_reference(run), [1200, 3000]).round(1).tolist()
        [[[1.0, nan]]]

    Source:
        Rotorscope's own method; see docs/monitoring.md.
    """
    speeds = np.array(rpm, float, ndmin=1)
    expectations = [steady_expectation(model, reference.tolerances, speeds) for model in reference.models]
    # The noise of the reference's own windows is in its misfit.
    centres, reach = regions(reference, expectations, speeds, np.zeros((1, len(speeds))), np.zeros(len(speeds)))
    furthest_pp = amplitude_pp(corners(0 * centres, reach)).max(axis=-1)
    return np.asarray(np.where(reference.covers(speeds)[:, None] & reference.resolves(speeds), furthest_pp, np.nan))
