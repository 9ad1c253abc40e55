"""A transverse crack that opens and closes once a turn under the rotor's weight, and grows with each turn."""

import math

import numpy as np

from hil_sim.motor import Motion
from hil_sim.parts import Complexes, Frame, behind_mark
from hil_sim.settings import SimulatorSettings

_MOST_LOSS = 0.3


def crack_force_n(settings: SimulatorSettings, frame: Frame, motion: Motion) -> Complexes:
    """What the weakened shaft fails to carry of each disc's weight, shape (2, samples).

    The crack is fully open when it points down, and follows a cosine in between (Mayes and Davies). The sag is taken
    to be much larger than the vibration, so the crack acts as a force and leaves the critical speeds where they are.
    """
    crack, rotor = settings.faults.crack, settings.jeffcott or settings.rotor
    if crack is None:
        return np.zeros((2, len(motion.mark)), complex)
    mass_kg = (settings.jeffcott.mass_kg, 0) if settings.jeffcott else settings.rotor.disc_mass_kg
    doublings = motion.angle_rad / math.tau / (crack.doubling_turns or math.inf)
    loss = crack.stiffness_loss * 2 ** np.minimum(doublings, math.log2(_MOST_LOSS / crack.stiffness_loss))
    toward = motion.mark * behind_mark(crack.angle_deg)
    downward = (toward / frame.direction(180)).real
    return np.outer(rotor.gravity_m_s2 * np.array(mass_kg), loss * (1 + downward) / 2 * downward * toward)
