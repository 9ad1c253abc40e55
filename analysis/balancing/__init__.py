"""Balance advice: from readings or whole run-ups to weights that can be mounted."""

from typing import TYPE_CHECKING

from analysis.lazy import lazy_names

if TYPE_CHECKING:
    from analysis.balancing.advice import Balance, Correction
    from analysis.balancing.comparison import compensated_curve, steady_curve
    from analysis.balancing.grade import permissible_unbalance_g_mm
    from analysis.balancing.modal import ModeAdvice, high_spot, modal_advice, propose_trial
    from analysis.balancing.modal_sets import ModalSet
    from analysis.balancing.mounting import place_together
    from analysis.balancing.placement import Disc, Placement, place
    from analysis.balancing.preparation import BalanceRun
    from analysis.balancing.readings import balance
    from analysis.balancing.sweeps import ReadingLimit, SweepBalance, balance_runs, missing_trials
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = [
    "Balance",
    "BalanceRun",
    "Correction",
    "Disc",
    "ModalSet",
    "ModeAdvice",
    "Placement",
    "ReadingLimit",
    "SweepBalance",
    "balance",
    "balance_runs",
    "compensated_curve",
    "high_spot",
    "missing_trials",
    "modal_advice",
    "permissible_unbalance_g_mm",
    "place",
    "place_together",
    "propose_trial",
    "steady_curve",
]
