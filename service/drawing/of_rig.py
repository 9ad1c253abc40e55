"""From a rig's config to the analysis's drawing."""

from collections.abc import Iterable

from analysis.drawing import Drawing, DrawnDisc, DrawnProbe
from service.config.rig import RigConfig
from service.config.shaft import Shaft
from service.errors import InputError
from service.probes.layout import layout_of


def drawing_of(rig: RigConfig, planes: Iterable[str] | None = None) -> Drawing:
    """The drawing, with the proximity probes whose place is known. An `InputError` names the key that is missing.

    It is fit to balance in `planes`, which by default are all. With no planes, it needs no probes either.
    """
    if (shaft := rig.shaft) is None:
        raise InputError("The rig's config has no drawing of the rotor. Add a [shaft] table with its discs.")
    if not shaft.discs:
        raise InputError("shaft.discs is missing in the config. List each with its position_mm, mass_kg and plane.")
    for number, disc in enumerate(shaft.discs):
        if not disc.mass_kg:
            raise InputError(f"shaft.discs[{number}].mass_kg is missing in the config. Add the mass of that disc.")
    radii_m = {plane.name: plane.radius_mm / 1e3 for plane in rig.planes}
    wanted, probes = list(radii_m if planes is None else planes), _probes(rig, shaft)
    if missing := [name for name in wanted if name not in shaft.planes]:
        raise InputError(
            f'shaft.discs does not say where plane {missing[0]} is. Add plane = "{missing[0]}" to its disc.'
        )
    if wanted and not probes:
        raise InputError(
            "shaft.stations_mm places no proximity probe. In the config, give each one a station, and add that "
            "station's distance from the bearing at the motor."
        )
    bearing_n_m = shaft.bearing_horizontal_n_m, shaft.bearing_vertical_n_m
    return Drawing(
        span_m=shaft.span_mm / 1e3,
        diameter_m=shaft.diameter_mm / 1e3,
        bore_m=shaft.bore_mm / 1e3,
        modulus_pa=shaft.modulus_gpa * 1e9,
        density_kg_m3=shaft.density_kg_m3,
        discs=tuple(
            DrawnDisc(
                position_m=disc.position_mm / 1e3,
                mass_kg=disc.mass_kg,
                diameter_m=disc.diameter_mm and disc.diameter_mm / 1e3,
                plane=disc.plane,
                radius_m=radii_m.get(disc.plane or ""),
            )
            for disc in shaft.discs
        ),
        probes=probes,
        down_deg=layout_of(rig, ()).offset_at(180) if shaft.horizontal else None,
        bearing_n_m=(bearing_n_m[0], bearing_n_m[1]) if bearing_n_m[0] and bearing_n_m[1] else None,
    )


def drawing_or_none(rig: RigConfig | None, planes: Iterable[str] | None = None) -> Drawing | None:
    try:
        return drawing_of(rig, planes) if rig else None
    except InputError:
        return None


def _probes(rig: RigConfig, shaft: Shaft) -> dict[str, DrawnProbe]:
    names = [probe.name for probe in rig.probes if not probe.is_casing]
    layout, stations_mm = layout_of(rig, names), shaft.stations_mm
    if not stations_mm and len(names) == 2 and layout.pairs:
        stations_mm = {layout.pairs[0].station: shaft.span_mm / 2}
    return {
        name: DrawnProbe(stations_mm[station] / 1e3, layout.offsets_deg[name])
        for name in names
        if (station := layout.stations.get(name, "")) in stations_mm
    }
