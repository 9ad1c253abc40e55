"""Critical speeds, damping and correction angles from the response to an unknown unbalance."""

from typing import TYPE_CHECKING

from analysis.lazy import lazy_names

if TYPE_CHECKING:
    from analysis.criticals.candidates import Candidate, Reason, StabilisationPole
    from analysis.criticals.hump import Hump, JeffcottRotor
    from analysis.criticals.identification import Identification, identify
    from analysis.criticals.jeffcott import JeffcottFit, fit_jeffcott
    from analysis.criticals.jeffcott_check import cross_check
    from analysis.criticals.margins import SeparationMargin, half_power_factor, separation_margin
    from analysis.criticals.modes import Mode
    from analysis.criticals.screening import has_measured_phase
    from analysis.criticals.steady import steady_responses
    from analysis.criticals.two_x import Critical, half_speed_humps, search_half_speeds, without_spill
    from analysis.criticals.unreferenced import UnreferencedFit, fit_unreferenced
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = [
    "Candidate",
    "Critical",
    "Hump",
    "Identification",
    "JeffcottFit",
    "JeffcottRotor",
    "Mode",
    "Reason",
    "SeparationMargin",
    "StabilisationPole",
    "UnreferencedFit",
    "cross_check",
    "fit_jeffcott",
    "fit_unreferenced",
    "half_power_factor",
    "half_speed_humps",
    "has_measured_phase",
    "identify",
    "search_half_speeds",
    "separation_margin",
    "steady_responses",
    "without_spill",
]
