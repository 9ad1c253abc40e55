"""The points that the speed cursor steps through, and what each probe reads there."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.bode import Leg, sweep_legs, unwrapped_lag_deg
from analysis.conventions import amplitude_pp, lag_deg
from analysis.flags import Flag, flag_names
from analysis.tracking import Track, average
from service.config.rig import RigConfig
from service.errors import InputError
from service.models import finite_or_none
from service.plots.documents import AlarmLevels, ChannelVectors, OrderCurve, RunLeg, VectorsPlot
from service.plots.selection import MOST_POINTS, views_of, worst_turns
from service.points import DIRECTIONS, listed
from service.runs.data import RunData, recording_path

_HOLD_PARTS = 120
_FEWEST_TURNS = 4


@dataclass(frozen=True, eq=False)
class CursorPoints:
    track: Track
    legs: list[Leg]
    whole_run: bool

    def one(self, point: int) -> Track:
        if point >= len(self.track):
            raise InputError(f"There is no point {point}. The run has {len(self.track)}, counted from 0.")
        return self.track.take([point])

    def leg(self, index: int) -> Track:
        if index >= len(self.legs):
            raise InputError(f"There is no leg {index}. The run has {len(self.legs)}, counted from 0.")
        return self.track.take(self.legs[index].points)


def cursor_points(data: RunData, whole_run: bool) -> CursorPoints:
    """The stored points; for a hold, short parts of it. A table has no turns, so its whole run is its rows."""
    points, turns = data.points, data.revolutions
    if whole_run := bool(len(turns) and (whole_run or not len(points))):
        points = worst_turns(turns, data.run, MOST_POINTS)
    elif len(turns):
        held = turns.take((turns.time_s > points.start_s[0]) & (turns.time_s < points.end_s[-1]))
        if [leg.direction for leg in sweep_legs(points.rpm, points.order(1))] == [0] and len(held) > _FEWEST_TURNS:
            parts = np.array_split(np.arange(len(held)), min(_HOLD_PARTS, len(held) // _FEWEST_TURNS))
            points = Track.join([average(held.take(part)) for part in parts])
            return CursorPoints(_with_highest_direct(points, turns), [Leg(0, slice(0, len(points)))], whole_run)
        points = _with_highest_direct(points, turns)
    points = points.take(np.isfinite(points.rpm))
    return CursorPoints(points, sweep_legs(points.rpm, points.averageable().order(1)), whole_run)


def _with_highest_direct(points: Track, turns: Track) -> Track:
    """A point stores the mean of its turns, which can lie under a level that one of them passed."""
    direct_pp = points.direct_pp.copy()
    firsts, stops = np.searchsorted(turns.time_s, [points.start_s, points.end_s])
    for at in np.flatnonzero(stops > firsts):
        direct_pp[:, at] = np.fmax.reduce(turns.direct_pp[:, firsts[at] : stops[at]], axis=1)
    return replace(points, direct_pp=direct_pp)


def vectors_plot(data: RunData, points: CursorPoints, *, compensated: bool) -> VectorsPlot:
    run = data.run
    track = data.compensated(points.track) if compensated and len(points.track) else points.track
    channels = [
        ChannelVectors(
            name=channel.name,
            unit=channel.unit,
            orders=[_curve(track, row, order, has_phase=run.has_phase) for order in track.orders],
            direct_pp=listed(track.direct_pp[row]),
            mean=listed(track.mean[row]),
            flags=[flag_names(bits) if bits else [] for bits in track.flags[row].tolist()],
            levels=_levels(run.config, channel.name, channel.unit),
        )
        for row, channel in enumerate(run.channels)
    ]
    return VectorsPlot(
        whole_run=points.whole_run,
        compensated=compensated or run.compensated,
        rpm=track.rpm.tolist(),
        start_s=listed(track.start_s),
        end_s=listed(track.end_s),
        legs=[
            RunLeg(
                direction=DIRECTIONS[leg.direction],
                first_point=leg.points.start,
                point_count=leg.points.stop - leg.points.start,
            )
            for leg in points.legs
        ],
        channels=channels,
        stations=[view.station for view in views_of(run)],
        operating_rpm=run.config.speed.operating_rpm if run.config else None,
        has_samples=bool(len(data.revolutions) and recording_path(data.lab, run)),
    )


def _curve(track: Track, row: int, order: float, *, has_phase: bool) -> OrderCurve:
    z = track.order(order)[row]
    # A low amplitude is judged on 1X, and says nothing of the other orders.
    flags = track.flags[row] if order == 1 else track.flags[row] & ~np.uint16(Flag.LOW_AMPLITUDE.value)
    return order_curve(z, order, flags == 0, has_phase=has_phase)


def order_curve(z: ArrayLike, order: float, trusted: ArrayLike = True, *, has_phase: bool = True) -> OrderCurve:
    return OrderCurve(
        order=order,
        amplitude_pp=listed(amplitude_pp(z)),
        phase_lag_deg=listed(lag_deg(z)) if has_phase else [],
        unwrapped_lag_deg=listed(unwrapped_lag_deg(z, trusted).round(3)) if has_phase else [],
    )


def _levels(rig: RigConfig | None, name: str, unit: str) -> AlarmLevels | None:
    probe = next((each for each in rig.probes if (each.name, each.unit) == (name, unit)), None) if rig else None
    if rig is None or probe is None:
        return None
    alert, trip = rig.alert_level(probe), rig.trip_level(probe)
    return AlarmLevels(
        measure="rms" if trip.rms else "pp", alert=finite_or_none(alert.value), trip=finite_or_none(trip.value)
    )
