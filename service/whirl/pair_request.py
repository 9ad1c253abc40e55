"""The probes and the shaft for which `service.whirl.pair` computes stress."""

from typing import Literal

from pydantic import PositiveFloat

from service.models import Model


class StressRequest(Model):
    """The command line makes a flag of each number. Those of the shaft override the config's `[shaft]` table."""

    x: str
    """The X probe's channel."""
    y: str
    """The Y probe's channel."""
    x_deg: float | None = None
    """Where X is, clockwise from the top and seen from the motor (default: 90)."""
    y_deg: float | None = None
    """Where Y is (default: 90 less than X, which is 90° after X if the rotation is ccw)."""
    rotation: Literal["cw", "ccw"] | None = None
    """The sense of rotation, seen from the motor (default: ccw)."""
    span_mm: PositiveFloat | None = None
    """The distance between the bearings."""
    diameter_mm: PositiveFloat | None = None
    """The shaft's diameter."""
    modulus_gpa: PositiveFloat | None = None
    """Young's modulus; about 200 for steel."""
    bore_mm: PositiveFloat | None = None
    """The bore of a hollow shaft."""
    probe_mm: PositiveFloat | None = None
    """The probes' distance from the first bearing (default: mid-span)."""
    disc_mm: PositiveFloat | None = None
    """The disc's distance from the first bearing (default: mid-span)."""
    disc_mass_kg: PositiveFloat | None = None
    """The disc's mass. It adds gravity's stress, for a horizontal shaft."""
    ultimate_mpa: PositiveFloat | None = None
    """The tensile strength. It adds the safety factor and the fatigue damage."""
    yield_mpa: PositiveFloat | None = None
    """The yield strength."""
    endurance_mpa: PositiveFloat | None = None
    """The endurance limit of the unnotched shaft (default: an estimate for steel)."""
    stress_concentration: PositiveFloat | None = None
    """The fatigue notch factor (default: 1)."""
    required_safety_factor: PositiveFloat | None = None
    """Speeds with a lower safety factor are listed as bands to avoid (default: 2)."""
