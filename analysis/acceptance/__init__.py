"""An acceptance region round a reference run's 1X and 2X. It shows a crack or a shifted part before any level does."""

from analysis.acceptance.comparison import Comparison, Departure, Verdict
from analysis.acceptance.fitting import fit_reference
from analysis.acceptance.reference import Reference, Tolerances
from analysis.acceptance.watch import RegionWatch, compare_with_reference, smallest_change_pp

__all__ = [
    "Comparison",
    "Departure",
    "Reference",
    "RegionWatch",
    "Tolerances",
    "Verdict",
    "compare_with_reference",
    "fit_reference",
    "smallest_change_pp",
]
