"""Plots from a run's stored vectors, which need no recording."""

import numpy as np

from analysis.conventions import amplitude_pp, lag_deg
from analysis.flags import Flag
from analysis.tracking import Track
from service.errors import InputError
from service.models import finite_or_none
from service.plots import documents
from service.plots.documents import rounded, rounded_or_none
from service.plots.scope import POINTS_PER_TURN
from service.plots.selection import MOST_POINTS, required_views, worst_turns
from service.runs.data import RunData

_REFERENCE_BAND = 1.05
_BAD_GAP = (Flag.CLIPPED | Flag.PROBE_OUT_OF_RANGE | Flag.DATA_GAP).value


def filtered_orbits(data: RunData, points: Track, order: float, *, compensated: bool) -> documents.OrbitsPlot:
    views = required_views(data.run)
    if not data.run.has_phase:
        raise InputError(f"Run {data.run.id} has amplitudes only, and an orbit needs phase. Import data with phase.")
    points = data.compensated(points) if compensated else points
    vectors = points.order(order)
    angles = 2 * np.pi * np.arange(np.ceil(1 / min(1, max(order, 0.1))) * POINTS_PER_TURN) / POINTS_PER_TURN
    waves = (vectors.T[..., None, None] * np.exp(1j * order * angles.reshape(-1, POINTS_PER_TURN))).real
    stations = []
    for view in views:
        known = np.flatnonzero(np.isfinite(vectors[list(view.rows)]).all(axis=0))
        orbits = [view.orbit(waves[at], points.rpm[at], finite_or_none(points.time_s[at])) for at in known]
        stations.append(view.with_orbits(orbits))
    return documents.OrbitsPlot(stations=stations)


def centreline(data: RunData) -> documents.CentrelinePlot:
    views = required_views(data.run)
    rows = [row for view in views for row in view.rows]
    slow = data.slow_roll_revolutions
    points = Track.join([slow, data.points]) if len(slow) else data.points
    usable = np.isfinite(points.mean[rows]).all(axis=0) & ~(points.flags[rows] & _BAD_GAP).any(axis=0)
    if not usable.any():
        raise InputError(f"Run {data.run.id} has no gap readings. A centreline needs DC-coupled proximity probes.")
    points = points.take(usable)
    reference = points.take(points.rpm <= _REFERENCE_BAND * points.rpm.min())
    points = points.take(slice(int(np.asarray(usable)[: len(slow)].sum()), None, len(points) // MOST_POINTS + 1))
    rpm, time_s = rounded(points.rpm), list(map(finite_or_none, points.time_s.round(4)))
    stations = []
    for view in views:
        right, up = map(rounded, view.right_and_up(points.mean - reference.mean.mean(axis=1, keepdims=True)))
        stations.append(documents.StationCentreline(**dict(view.station), rpm=rpm, time_s=time_s, right=right, up=up))
    return documents.CentrelinePlot(reference_rpm=reference.rpm.mean(), stations=stations)


def trend(data: RunData, order: float, *, compensated: bool) -> documents.TrendPlot:
    track = data.revolutions if len(data.revolutions) else data.points
    if not len(track) or not np.isfinite(track.time_s).all():
        raise InputError(f"Run {data.run.id} has no timed points, which a trend needs. See its Bode plot instead.")
    track = worst_turns(track, data.run, MOST_POINTS)
    vectors = (data.compensated(track) if compensated else track).order(order)
    return documents.TrendPlot(
        time_s=track.time_s.round(4).tolist(),
        rpm=rounded(track.rpm),
        channels=[
            documents.TrendChannel(
                name=channel.name,
                unit=channel.unit,
                direct_pp=rounded_or_none(track.direct_pp[row]),
                amplitude_pp=rounded_or_none(amplitude_pp(vectors[row])),
                phase_lag_deg=rounded_or_none(lag_deg(vectors[row])),
                flagged=(track.flags[row] != 0).tolist(),
            )
            for row, channel in enumerate(data.run.channels)
        ],
    )
