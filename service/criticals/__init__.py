"""Critical-speed identification as the command line, the REST API and the console see it."""

from typing import TYPE_CHECKING

from analysis.lazy import lazy_names

if TYPE_CHECKING:
    from service.criticals.documents import IdentificationDocument, IdentifyRequest, ModeDocument
    from service.criticals.run import run_identification
    from service.criticals.text import summary
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = ["IdentificationDocument", "IdentifyRequest", "ModeDocument", "run_identification", "summary"]
