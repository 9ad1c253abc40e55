"""What can be wrong with the simulated rig: with the rotor, or, from a set time on, with the equipment."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from daq.settings import Settings
from hil_sim.parts import Weight


class Bow(Settings):
    """A shaft bent into a half sine."""

    size_um: NonNegativeFloat = 30
    """The offset at mid-span, zero-to-peak."""
    angle_deg: float = 70


class ThermalBow(Bow):
    """A bow that grows toward `size_um`, and creeps round the shaft, for as long as the rotor turns."""

    time_constant_s: PositiveFloat = 60
    turn_deg_s: float = 0


class HighRunout(Settings):
    """An eccentric probe track at both stations. Unlike a bow, it excites nothing."""

    um_pp: NonNegativeFloat = 60
    angle_deg: float = 250


class SoftSupport(Settings):
    """Bearings that have lost stiffness along their soft axis, which splits each critical widely."""

    stiffness_ratio: float = Field(default=0.5, gt=0, le=1)


class KeyedShaft(Settings):
    """A shaft that is softer toward its keyway, and stiffer across it, by this fraction of the mean stiffness.

    Above about twice the damping ratio the rotor is unstable near its criticals, as a real one is.
    """

    stiffness_change: float = Field(default=0.02, ge=0, le=0.3)
    angle_deg: float = 0


class Crack(Settings):
    """A transverse crack that breathes under the rotor's weight. It gives 1X, 2X and 3X."""

    stiffness_loss: float = Field(default=0.01, gt=0, le=0.3)
    """The fraction of its stiffness that the shaft loses toward the open crack."""
    angle_deg: float = 0
    doubling_turns: PositiveFloat | None = None
    """The loss doubles in this many turns, up to 0.3. Without it the crack does not grow."""


class Subsynchronous(Settings):
    """A steady forward whirl at a fraction of running speed, as oil whirl settles into."""

    order: float = Field(default=0.45, gt=0, lt=1)
    um_pp: NonNegativeFloat = 60
    onset_rpm: PositiveFloat = 2500
    """It starts here and has its full size 10 % faster."""


class SaturatedProbe(Settings):
    """A probe whose output goes flat when the shaft comes more than `headroom_um` toward it."""

    probe: str | None = None
    """Defaults to the first."""
    headroom_um: NonNegativeFloat = 40


class RotorFaults(Settings):
    """Conditions that balancing does not cure. An empty table switches one on with its defaults."""

    bow: Bow | None = None
    thermal_bow: ThermalBow | None = None
    high_runout: HighRunout | None = None
    soft_support: SoftSupport | None = None
    keyed_shaft: KeyedShaft | None = None
    crack: Crack | None = None
    subsynchronous: Subsynchronous | None = None
    saturated_probe: SaturatedProbe | None = None


FaultKind = Literal[
    "keyphasor_lost",
    "dropped_pulses",
    "stray_pulses",
    "probe_open",
    "probe_short",
    "samples_lost",
    "source_stalled",
    "unplugged",
    "drive_fault",
    "link_lost",
    "runaway",
    "stop_ignored",
    "setpoint_ignored",
    "false_status",
    "thrown_weight",
]


class EquipmentFault(Settings):
    """One scripted fault."""

    kind: FaultKind
    at_s: NonNegativeFloat = 0
    """On the simulator's clock."""
    duration_s: PositiveFloat | None = None
    """Without it the fault lasts until it is cleared, except that `samples_lost` loses 0.1 s."""
    probe: str | None = None
    """For `probe_open` and `probe_short`. Defaults to the first."""
    every: int = Field(default=10, ge=1)
    """For `dropped_pulses` and `stray_pulses`: one pulse in this many."""
    keypad_rpm: NonNegativeFloat = 3000
    """For `setpoint_ignored`: the speed that the drive heads for, whatever it is asked."""
    weight: Weight = Weight(disc=0, mass_g=40, radius_mm=30, angle_deg=232)
    """For `thrown_weight`: what leaves the rotor. The default one shakes it by over 450 µm pp from 1500 rpm up."""
