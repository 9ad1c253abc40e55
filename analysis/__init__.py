"""Arrays in, frozen results out. Each subject is a subpackage; these are the types that they share."""

from typing import TYPE_CHECKING

from analysis.lazy import lazy_names

if TYPE_CHECKING:
    from analysis.flags import Flag
    from analysis.notices import AnalysisError, Notice
    from analysis.response import Response
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = ["AnalysisError", "Flag", "Notice", "Response"]
