"""What the tracker needs of a speed reference. Times are in samples."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from analysis._arrays import Floats
from analysis.notices import AnalysisError, Notice
from analysis.tracking._pulse_train import Pulse
from analysis.tracking.settings import KeyphasorSettings


class PulseRun(NamedTuple):
    """Consecutive pulses, which continue the previous run unless that one `ended`."""

    pulses: list[Pulse]
    ended: bool


class Reference(ABC):
    """Turns the samples of a keyphasor, a wheel, an encoder or a speed signal into pulses.

    Attributes:
        last_pulse: When the latest accepted pulse came.
        notices: By code.
    """

    def __init__(self, settings: KeyphasorSettings, sample_rate_hz: float) -> None:
        self._settings = settings
        self._rate_hz = sample_rate_hz
        self.last_pulse: float | None = None
        self.notices: dict[str, Notice] = {}

    @property
    @abstractmethod
    def speed_rpm(self) -> float | None:
        """None while no pulses are being followed."""

    @property
    def trigger_levels(self) -> tuple[float, float] | None:
        """The levels at which a pulse begins and ends; None while no pulses are being followed."""
        return None

    @property
    @abstractmethod
    def oldest_needed(self) -> float:
        """No pulse that is still to be reported or checked lies before this sample."""

    @abstractmethod
    def restart(self, sample: int) -> None:
        """The next sample has this number."""

    @abstractmethod
    def feed(self, samples: Floats) -> list[PulseRun]:
        """Take finite samples that follow on from the last."""

    @abstractmethod
    def flush(self, *, record_ended: bool) -> list[PulseRun]:
        """Report what is left, because the next sample will not follow on."""

    @abstractmethod
    def refusal(self) -> AnalysisError:
        """Why no pulses were found."""

    def _notice(self, code: str, text: str) -> None:
        self.notices.setdefault(code, Notice(code, f"Keyphasor channel {self._settings.name!r} {text}"))

    def _notice_lost(self, sample: float) -> None:
        self._notice(
            "keyphasor_lost",
            f"lost its pulses at {sample / self._rate_hz:.2f} s while the shaft was turning, so some turns have no "
            "points. Check its gap, cable and shielding.",
        )
