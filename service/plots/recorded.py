"""Plots from a run's raw recording."""

import math

import numpy as np

from analysis.conventions import amplitude_pp
from analysis.spectra import full_spectrum
from service.plots.documents import CascadePlot, FullSpectrum, OrbitsPlot, Scope, StationCascade, rounded
from service.plots.scope import POINTS_PER_TURN, SHOWN_TURNS, scope_of, spectrum_span_s
from service.plots.selection import required_views, spread_moments_s, views_of
from service.plots.signals import Signals, waves_of

SPECTRUM_ORDERS = 5.5
CASCADE_ORDERS = 3.2
_CASCADE_TURNS = 16
_CASCADE_LINES = 600


def recorded_scope(signals: Signals, time_s: float | None, *, compensated: bool) -> Scope:
    """At that moment, or else where the run vibrates most."""
    data = signals.data
    time_s = spread_moments_s(data, 1)[0] if time_s is None else time_s
    rpm = signals.rpm_at(time_s)
    with signals.reading() as reader:
        stretch, turns = reader.required(time_s, max(SHOWN_TURNS, math.ceil(spectrum_span_s(rpm) * rpm / 60)))
    # At the ends of the run, the moment is not in the middle of the turns that were read.
    middle = int(np.searchsorted(turns.end_s, time_s))
    first = max(0, min(middle - SHOWN_TURNS // 2, len(turns) - SHOWN_TURNS))
    highest_hz = SPECTRUM_ORDERS * data.revolutions.rpm.max() / 60
    runout = signals.runout if compensated else None
    return scope_of(stretch, turns.take(slice(first, first + SHOWN_TURNS)), views_of(data.run), highest_hz, runout)


def direct_orbits(signals: Signals, count: int, *, compensated: bool) -> OrbitsPlot:
    views = required_views(signals.data.run)
    runout = signals.runout[:, None] if compensated else 0
    with signals.reading() as reader:
        moments = [
            (waves_of(stretch, turns) - runout, float(turns.rpm.mean()), float(turns.time_s.mean()))
            for stretch, turns in reader.along(count, SHOWN_TURNS)
        ]
    return OrbitsPlot(stations=[view.with_orbits([view.orbit(*each) for each in moments]) for view in views])


def cascade(signals: Signals, count: int, highest_order: float, *, compensated: bool) -> CascadePlot:
    """Sampled by shaft angle, so that the orders stay sharp on a ramp."""
    data = signals.data
    views = required_views(data.run)
    stations = [StationCascade(**dict(view.station), spectra=[]) for view in views]
    runout = signals.runout[:, None] if compensated else 0
    with signals.reading() as reader:
        for stretch, turns in reader.along(count, _CASCADE_TURNS):
            waves = (waves_of(stretch, turns) - runout).reshape(len(stretch.names), -1)
            rpm, highest_hz = float(turns.rpm.mean()), highest_order * data.revolutions.rpm.max() / 60
            for view, station in zip(views, stations, strict=True):
                found = full_spectrum(view.path(waves), POINTS_PER_TURN * rpm / 60).up_to(highest_hz, _CASCADE_LINES)
                frequency_hz, sizes = rounded(found.frequency_hz), rounded(amplitude_pp(found.amplitude))
                time_s = float(turns.time_s.mean())
                station.spectra.append(
                    FullSpectrum(rpm=rpm, time_s=time_s, frequency_hz=frequency_hz, amplitude_pp=sizes)
                )
    return CascadePlot(stations=stations)
