"""The rotor with its mode shapes, and its Campbell diagram."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from service.drawing.documents import RotorModel
from service.report.sheet import BLACK, BLUE, GREY, VERMILION, Sheet, drawing, label, legend_above

_SHAPE_LOOKS = ((VERMILION, "-"), (BLUE, (0, (4, 2))), (BLACK, ":"))


def rotor_and_campbell(model: RotorModel, measured_rpm: Sequence[float]) -> Sheet:
    with drawing(2.3) as sheet:
        _rotor(sheet.place(0.1, 0.36, 3.7, 1.6), model)
        _campbell(sheet.place(4.5, 0.36, 2.5, 1.6), model, measured_rpm)
        return sheet


def _rotor(axes: Axes, model: RotorModel) -> None:
    ends_mm = model.positions_mm[0], model.positions_mm[-1]
    axes.plot(ends_mm, (0, 0), color=GREY, linewidth=3, solid_capstyle="butt")
    axes.plot((0, model.span_mm), (-0.13, -0.13), "^", color=BLACK, markersize=7)
    largest_mm = max(disc.diameter_mm for disc in model.discs)
    for disc in model.discs:
        half = 0.3 + 0.4 * disc.diameter_mm / largest_mm
        axes.plot([disc.position_mm] * 2, (-half, half), color="#c4c4c4", linewidth=7, solid_capstyle="butt", zorder=1)
        if disc.plane:
            axes.text(disc.position_mm, 1.12, label(f"Plane {disc.plane}"), ha="center")
    for station in model.stations:
        axes.plot([station.position_mm] * 2, (-1.08, -0.15), color=GREY, linewidth=0.6)
        axes.text(station.position_mm, -1.12, label(", ".join(station.probes)), ha="center", va="top")
    for number, (colour, dashes) in enumerate(_SHAPE_LOOKS, start=1):
        if not (alike := [each for each in model.criticals if each.mode == number]):
            break
        name = ", ".join(f"{float(f'{each.rpm:.3g}'):.0f}" for each in alike) + " rpm"
        axes.plot(model.positions_mm, alike[0].shape, color=colour, linestyle=dashes, linewidth=1.1, label=name)
    axes.set(xlabel="From the bearing at the motor, mm", ylim=(-1.45, 1.4), yticks=())
    axes.margins(x=0.09)
    axes.grid(False)
    if model.criticals:
        legend_above(axes)


def _campbell(axes: Axes, model: RotorModel, measured_rpm: Sequence[float]) -> None:
    top_rpm = model.campbell.rpm[-1]
    for number, line in enumerate(model.campbell.frequencies_cpm):
        axes.plot(
            model.campbell.rpm, np.array(line, float), color=BLUE, linewidth=0.9, label=None if number else "Model"
        )
    axes.plot((0, top_rpm), (0, top_rpm), color=BLACK, linewidth=0.8, linestyle=(0, (4, 2)), label="1X")
    if measured_rpm:
        axes.plot(measured_rpm, measured_rpm, "o", color=VERMILION, markersize=3.5, label="Measured")
    axes.set(xlabel="Speed, rpm", ylabel="Frequency, cycles/min", xlim=(0, top_rpm), ylim=(0, top_rpm))
    axes.locator_params(nbins=5)
    legend_above(axes)
