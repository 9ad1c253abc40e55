"""A beam model of the rotor from its drawing. `analysis.balancing.balance_runs` tunes it to measured runs."""

from typing import TYPE_CHECKING

from analysis.lazy import lazy_names

if TYPE_CHECKING:
    from analysis.drawing.campbell import ModelMode, RotorModes, estimate_modes
    from analysis.drawing.checks import TrialNeededError
    from analysis.drawing.drawing import Drawing, DrawnDisc, DrawnProbe
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = ["Drawing", "DrawnDisc", "DrawnProbe", "ModelMode", "RotorModes", "TrialNeededError", "estimate_modes"]
