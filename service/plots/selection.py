"""Which probes and which moments of a run a plot shows."""

import numpy as np

from analysis.tracking import Track
from service.errors import InputError
from service.plots.geometry import Floats, PairView, pair_views
from service.probes.units import leading_rows, why_not_casing
from service.runs.data import RunData
from service.store.records import Run

MOST_POINTS = 1500


def views_of(run: Run) -> list[PairView]:
    return pair_views(run.config, [channel.name for channel in run.channels], run.units)


def required_views(run: Run) -> list[PairView]:
    if not (views := views_of(run)):
        raise InputError(
            f"Run {run.id} has no X-Y pair of probes, which this plot needs. Give two probes the same station in the "
            "rig's config, or name a file's channels alike but for X and Y." + why_not_casing(run.config)
        )
    return views


def spread_points(data: RunData, count: int) -> Track:
    """At most `count` points along the run, the one that vibrates most among them."""
    points = _points(data)
    return points.take(np.unique(_spread(points, data.run, count).astype(int)))


def spread_moments_s(data: RunData, count: int) -> Floats:
    """The same as times. One point may be a long dwell, in which much can happen, and then it gets several."""
    points = _points(data)
    shares, indices = np.modf(_spread(points, data.run, count))
    chosen = points.take(indices.astype(int))
    return chosen.start_s + shares * (chosen.end_s - chosen.start_s)


def _points(data: RunData) -> Track:
    points = data.points if len(data.points) else data.revolutions
    if not len(points):
        raise InputError(f"Run {data.run.id} has no points. Choose a run in which the shaft turned.")
    return points


def _spread(points: Track, run: Run, count: int) -> Floats:
    """Places among the points, where 2.5 is the middle of the third: spread half by number, and half by time."""
    durations_s = np.nan_to_num(points.end_s - points.start_s)
    edges = np.append(0, np.cumsum(1 / len(points) + durations_s / (durations_s.sum() or 1)))
    places: Floats = np.interp(np.linspace(0, edges[-1], count), edges, np.arange(len(edges))).clip(
        0.1, len(points) - 0.1
    )
    peak = largest_1x(points, run).argmax() + 0.5
    places[np.abs(places - peak).argmin()] = peak
    return places


def worst_turns(track: Track, run: Run, most: int) -> Track:
    """At most so many points: of each group of neighbours, the one that vibrates most."""
    if len(track) <= most:
        return track
    sizes = np.fmax(np.nan_to_num(track.direct_pp[leading_rows(run.units)]).max(axis=0), largest_1x(track, run))
    return track.take([group[sizes[group].argmax()] for group in np.array_split(np.arange(len(track)), most)])


def largest_1x(track: Track, run: Run) -> Floats:
    """The largest 1X of any channel in the leading unit, at each point."""
    largest: Floats = np.nan_to_num(np.abs(track.order(1)[leading_rows(run.units)])).max(axis=0)
    return largest
