"""Plots of stabilisation, whirl, stress, findings and pump sweeps."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np
from matplotlib.ticker import MaxNLocator

from service.criticals import IdentificationDocument
from service.findings.documents import FindingPlot
from service.report.sheet import (
    BLACK,
    BLUE,
    GREY,
    LOOKS,
    VERMILION,
    Sheet,
    drawing,
    label,
    legend_above,
    look_of,
    mark_speeds,
)
from service.report.wording import AS_MEASURED, Lengths
from service.slow_speed.documents import PumpSweep
from service.whirl.documents import BandRpm, OrbitPath, StationWhirl, Stresses

_ORBITS = 7
_ORBIT_SPACING = 0.04
"""As a share of the speed range."""
_SWEEP_LOOKS = {"baseline": (VERMILION, "o"), "trial": (BLACK, "^"), "check": (BLUE, "s")}


def stabilisation(fit: IdentificationDocument) -> Sheet:
    """Each model order's poles, over the measured range and as far beyond it as a mode or a candidate lies."""
    with drawing(1.6) as sheet:
        axes = sheet.place(0.6, 0.36, 6.4, 1.02)
        for stable, name, marker, colour in ((True, "Stable pole", "o", BLUE), (False, "New or moved", "x", GREY)):
            if poles := [(each.rpm, each.order) for each in fit.stabilisation if each.stable == stable]:
                axes.plot(*np.transpose(poles), marker, color=colour, markersize=3, markeredgewidth=0.7, label=name)
        modes_rpm, candidates_rpm = [each.rpm for each in fit.modes], [each.rpm for each in fit.candidates]
        mark_speeds(axes, modes_rpm, "Mode", colors=BLACK)
        mark_speeds(axes, candidates_rpm, "Candidate", colors=VERMILION, linestyles=":")
        shown_rpm = [*fit.range_rpm, *modes_rpm, *candidates_rpm]
        margin_rpm = 0.02 * np.ptp(shown_rpm)
        axes.set(xlabel="Speed, rpm", xlim=(min(shown_rpm) - margin_rpm, max(shown_rpm) + margin_rpm))
        axes.set(ylabel="Model order", ylim=(0.5, max(each.order for each in fit.stabilisation) + 0.5))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        legend_above(axes)
        return sheet


def orbits(station: StationWhirl, lengths: Lengths = AS_MEASURED) -> Sheet:
    """The largest orbits, at speeds that are well apart, and all to one scale."""
    shown: list[OrbitPath] = []
    spacing_rpm = _ORBIT_SPACING * (station.tube[-1].rpm - station.tube[0].rpm)
    for path in sorted(station.tube, key=_smax_um, reverse=True):
        if len(shown) < _ORBITS and all(
            abs(path.rpm - other.rpm) > max(spacing_rpm, 0.01 * path.rpm) for other in shown
        ):
            shown.append(path)
    factor, unit = lengths.scale()
    reach = 1.1 * factor * _smax_um(shown[0]) or 1
    with drawing(1.25) as sheet:
        axes = sheet.place(0.6, 0.3, 6.4, 6.4 / _ORBITS)
        shown.sort(key=attrgetter("rpm"))
        centres = 2 * reach * np.arange(len(shown))
        for centre, path in zip(centres, shown, strict=True):
            right, up = centre + factor * np.array(path.right_um), factor * np.array(path.up_um)
            axes.plot(right, up, **LOOKS["second" if path.whirl == "backward" else "first"])
            axes.plot(right[0], up[0], "o", color=BLACK, markersize=2.5)
        axes.set(xlim=(-reach, (2 * _ORBITS - 1) * reach), ylim=(-reach, reach), ylabel=unit)
        axes.set_xticks(centres, [f"{path.rpm:.0f} rpm\n{path.whirl}" for path in shown])
        axes.tick_params(axis="x", length=0)
        return sheet


def stress(curves: Sequence[tuple[str, Sequence[Stresses]]], avoid_rpm: Sequence[BandRpm]) -> Sheet:
    """Steady and 2X stress of one or two runs, each with its label, with the bands to avoid."""
    with drawing(1.9) as sheet:
        steady, twice = sheet.place(0.6, 0.36, 2.85, 1.3), sheet.place(4.15, 0.36, 2.85, 1.3)
        for axes, key, name in ((steady, "mean_mpa", "Steady"), (twice, "alternating_mpa", "Alternating at 2X")):
            for (run_label, points), look in zip(curves, ("first", "second"), strict=False):
                rpm, mpa = [each.rpm for each in points], [getattr(each, key) for each in points]
                axes.plot(rpm, mpa, label=run_label or "Measured", **look_of(look, len(points)))
            for index, band in enumerate(avoid_rpm):
                axes.axvspan(*band, color="#e2e2e2", linewidth=0, zorder=0, label=None if index else "Do not dwell")
            axes.set(xlabel="Speed, rpm", ylabel=f"{name}, MPa", ylim=(0, None))
            axes.locator_params(nbins=5)
        legend_above(steady)
        return sheet


def evidence(plot: FindingPlot, lengths: Lengths = AS_MEASURED) -> Sheet:
    quantity, comma, unit = plot.y_label.rpartition(", ")
    factor, unit = lengths.scale(unit)
    with drawing(1.6) as sheet:
        axes = sheet.place(0.6, 0.36, 6.4, 1.02)
        axes.plot(plot.x, factor * np.array(plot.y, dtype=float), **LOOKS["first"])
        axes.set(xlabel=label(plot.x_label), ylim=(0, None))
        axes.set_title(label(quantity + comma + unit), loc="left", size=7.5, pad=3)
        return sheet


def pump_sweeps(sweeps: Sequence[PumpSweep], lengths: Lengths = AS_MEASURED) -> Sheet:
    factor, unit = lengths.scale()
    with drawing(1.9) as sheet:
        axes = sheet.place(0.6, 0.36, 6.4, 1.3)
        for sweep in sweeps:
            colour, marker = _SWEEP_LOOKS.get(sweep.role, (GREY, "x"))
            name = f"{sweep.role.capitalize()}, run {sweep.run_id}"
            measured = {"marker": marker, "markersize": 3.5, "linestyle": "", "label": name}
            for points, look in ((sweep.points, measured), (sweep.curve, {"linewidth": 0.8})):
                sizes = [factor * point.amplitude_um_pp for point in points]
                axes.plot([point.phase_deg for point in points], sizes, color=colour, **look)
        axes.set(xlabel="Pump phase, °", ylabel=f"Carrier, {unit} pp", xlim=(-5, 365), ylim=(0, None))
        axes.set_xticks(range(0, 361, 45))
        legend_above(axes)
        return sheet


def _smax_um(path: OrbitPath) -> float:
    return float(np.hypot(path.right_um, path.up_um).max())
