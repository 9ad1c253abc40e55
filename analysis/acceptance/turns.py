"""Revolutions as the region uses them: in unbroken stretches, and averaged over short windows."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from analysis._arrays import Bools, Complexes, Floats, Ints
from analysis.flags import Flag
from analysis.tracking import Track

_WINDOW_S, _WINDOW_TURNS = 0.15, 4
_BREAK_S, _BREAK_TURNS = 0.25, 2.5
_STEADY_SHARE = 0.01
_UNTRUSTED = (~Flag.LOW_AMPLITUDE).value


def trusted(turns: Track) -> Bools:
    """By channel and turn. A vector that is too small to have a phase is still a good measurement."""
    return np.asarray((turns.flags & _UNTRUSTED == 0) & np.isfinite(turns.vectors).all(axis=1))


def stretches(turns: Track) -> list[Track]:
    """Split where the rotor stood or was not seen, because the speed in between is unknown."""
    turns = turns.take(np.isfinite(turns.time_s) & (turns.rpm > 0))
    longest_s = np.maximum(_BREAK_S, _BREAK_TURNS * 60 / turns.rpm[1:])
    apart_s = turns.start_s[1:] - turns.end_s[:-1]
    breaks = np.flatnonzero((apart_s > longest_s) | (np.diff(turns.time_s) <= 0)) + 1
    return [turns.take(slice(*ends)) for ends in pairwise([0, *breaks, len(turns)]) if ends[1] > ends[0]]


def window_edges(turns: Track, first: int = 0) -> Ints:
    """Where each whole window begins, from turn `first` on, and where the last one ends."""
    edges, counted = [first], np.append(0, np.cumsum(turns.turns))
    while edges[-1] < len(turns):
        by_time = np.searchsorted(turns.end_s, turns.start_s[edges[-1]] + _WINDOW_S) + 1
        end = max(by_time, np.searchsorted(counted, counted[edges[-1]] + _WINDOW_TURNS))
        if end > len(turns):
            break
        edges.append(int(end))
    return np.array(edges)


def window_means(values: Complexes | Floats, weights: Floats | Ints, edges: Ints) -> Complexes:
    """Along the last axis. A window whose weights are all zero gives zero."""
    inside, starts = slice(edges[0], edges[-1]), edges[:-1] - edges[0]
    sums = np.add.reduceat(np.where(weights > 0, values * weights, 0)[..., inside], starts, axis=-1)
    return np.asarray(sums / np.maximum(np.add.reduceat(weights[..., inside], starts, axis=-1), 1e-30))


def thinned(turns: Track, most: int) -> Track:
    """About `most` points, by merging runs of turns in which the speed hardly changes and nothing is flagged."""
    size = -(-len(turns) // most)
    if size <= 1:
        return turns
    index = np.arange(len(turns))
    starts = index[::size]
    swing = np.maximum.reduceat(turns.rpm, starts) / np.minimum.reduceat(turns.rpm, starts) - 1
    good = trusted(turns)
    alike = (np.logical_and.reduceat(good, starts, axis=1) == np.logical_or.reduceat(good, starts, axis=1)).all(axis=0)
    span_s = turns.end_s[np.minimum(starts + size, len(turns)) - 1] - turns.start_s[starts]
    unbroken = span_s < 1.1 * np.add.reduceat(turns.end_s - turns.start_s, starts)
    merged = (swing < _STEADY_SHARE) & alike & unbroken
    edges = np.append(index[(index % size == 0) | ~merged[index // size]], len(turns))
    counts = np.add.reduceat(turns.turns, edges[:-1])
    return replace(
        turns.take(edges[:-1]),
        end_s=turns.end_s[edges[1:] - 1],
        rpm=window_means(turns.rpm, turns.turns, edges).real,
        turns=counts,
        vectors=window_means(turns.vectors, turns.turns, edges),
        sigma=np.sqrt(window_means(turns.sigma**2, turns.turns, edges).real / np.diff(edges)),
    )
