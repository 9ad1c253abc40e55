"""From the `[shaft]` table's millimetres and megapascals to the analysis."""

import math
from collections.abc import Mapping

from analysis.whirl import Beam, Disc, Fatigue, Orbits, ShaftStress, Strength, assess_fatigue, shaft_stress
from service.config.shaft import Shaft, ShaftFatigue
from service.errors import InputError
from service.probes.layout import Layout


def stress_problem(shaft: Shaft) -> str | None:
    """Why the stress of this shaft cannot be worked out, if it cannot."""
    outside = [
        f"shaft.discs[{number}] is"
        for number, disc in enumerate(shaft.discs)
        if not shaft.is_between_bearings(disc.position_mm)
    ]
    if shaft.stations_mm and not any(map(shaft.is_between_bearings, shaft.stations_mm.values())):
        outside.append("the probes are")
    if not outside:
        return None
    return (
        f"Stress and fatigue are modelled only between the bearings, and {outside[0]} not between them. "
        "Judge the stress of this shaft in another way."
    )


def stress_of(shaft: Shaft, orbits: Mapping[str, Orbits], layout: Layout) -> ShaftStress:
    """The stress from every station that is known to lie between the bearings."""
    placed = [name for name in orbits if shaft.is_between_bearings(shaft.stations_mm.get(name, 0))]
    if not placed and (shaft.stations_mm or len(orbits) > 1):
        raise InputError(
            f"shaft.stations_mm places none of the X-Y stations ({', '.join(orbits)}) between the bearings. "
            "In the rig's config, add each one's distance from the bearing at the motor."
        )
    down_deg = layout.offset_at(180)
    beam = Beam(
        span_m=shaft.span_mm / 1e3,
        diameter_m=shaft.diameter_mm / 1e3,
        bore_m=shaft.bore_mm / 1e3,
        modulus_pa=shaft.modulus_gpa * 1e9,
        density_kg_m3=shaft.density_kg_m3,
        discs=tuple(Disc(disc.position_mm / 1e3, disc.mass_kg) for disc in shaft.discs),
        down_deg=down_deg if shaft.horizontal else None,
        bearing_n_m=(shaft.bearing_vertical_n_m or math.inf, shaft.bearing_horizontal_n_m or math.inf),
        bearing_axis_deg=down_deg,
    )
    positions_m = [shaft.stations_mm[name] / 1e3 for name in placed]
    return shaft_stress([orbits[name] for name in placed or orbits], beam, probe_positions_m=positions_m or None)


def fatigue_of(data: ShaftFatigue, stress: ShaftStress) -> Fatigue:
    strength = Strength(
        ultimate_pa=data.ultimate_mpa * 1e6,
        yield_pa=data.yield_mpa and data.yield_mpa * 1e6,
        endurance_pa=data.endurance_mpa and data.endurance_mpa * 1e6,
        stress_concentration=data.stress_concentration,
    )
    return assess_fatigue(stress, strength, required_safety_factor=data.required_safety_factor)
