"""Read a run against speed, and compare it with another."""

from analysis.bode.difference import LegDifference, VectorDifference, vector_difference
from analysis.bode.legs import Leg, sweep_legs
from analysis.bode.phase import unwrapped_lag_deg
from analysis.bode.shifts import CriticalShift, critical_shifts

__all__ = [
    "CriticalShift",
    "Leg",
    "LegDifference",
    "VectorDifference",
    "critical_shifts",
    "sweep_legs",
    "unwrapped_lag_deg",
    "vector_difference",
]
