"""Vibration of a machine's casing: integration, overall velocity and its severity."""

from typing import TYPE_CHECKING

from analysis.lazy import lazy_names

if TYPE_CHECKING:
    from analysis.casing.integration import Integrator
    from analysis.casing.severity import HIGH_CUT_HZ, VelocityFilter, Zones, iso_20816_zones
    from analysis.casing.slow_roll import shaft_slow_roll
    from analysis.casing.tracker import CasingTracker, Conditioning
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = [
    "HIGH_CUT_HZ",
    "CasingTracker",
    "Conditioning",
    "Integrator",
    "VelocityFilter",
    "Zones",
    "iso_20816_zones",
    "shaft_slow_roll",
]
