"""A user's file, recording or table, as tracked vectors."""

from typing import TYPE_CHECKING

from analysis.lazy import lazy_names

if TYPE_CHECKING:
    from service.files.load import load_measurement
    from service.files.measurement import Measurement, as_displacement
    from service.files.options import FileOptions
    from service.files.references import keyphasor_wanted
    from service.probes.trackers import tracker_for
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = ["FileOptions", "Measurement", "as_displacement", "keyphasor_wanted", "load_measurement", "tracker_for"]
