"""What a correction rests on, as one document: readings, the effects of trial weights, and influence coefficients.

The console and the report draw their vector diagrams from it. An advice stores it, so a change here needs a new
version of the jobs' states.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from analysis.conventions import lag_deg
from daq.units import Measure
from service.models import Model
from service.weights.lists import MountedWeight, Weights, changed_planes

_Vectors = NDArray[np.complex128]
Source = Literal["runs", "drawing", "given"]
_TAGS = {"baseline": "O", "repeat": "R", "verification": "V"}
_LONGEST_TAG = 8


@dataclass(frozen=True)
class TakenRun:
    """Runs of an epoch above zero are from an earlier job, when the rotor had another unbalance."""

    weights: Weights
    uid: str | None = None
    verifies: bool = False
    epoch: int = 0


class Polar(Model):
    amplitude: float
    """In the point's `unit` and `measure`."""
    phase_lag_deg: float | None
    """Null if the readings have no phase."""


class Predicted(Polar):
    error: float
    """The true vector lies within this distance of it, 95 times in 100."""


class VectorRun(Model):
    label: str
    """Such as "Baseline" or "Trial A". No two runs have the same."""
    tag: str
    """Marks its arrow in a diagram: O for the original vibration, and the plane for a trial."""
    role: Literal["baseline", "trial", "repeat", "verification", "earlier"]
    """An `earlier` run is from a time when the rotor had another unbalance."""
    uid: str | None
    """Of the stored run. Null for typed readings, and in a case."""
    weights: list[MountedWeight]
    """All that was on the rotor. In a case, masses are in the unit of its trial weights."""
    effect_from: int | None
    """Of a trial: the index of the run that its effect counts from. That is the one with the most similar weights."""
    drawn: bool
    """Whether it belongs in the diagram. A trim's diagram leaves out the runs before its verification run."""


class Place(Model):
    """Where a reading is taken: one probe at one speed."""

    channel: str
    rpm: float | None = None
    unit: str = ""
    measure: Measure | None = None
    """Null for a typed case, which does not say."""
    compensated: bool
    """Whether a slow roll was subtracted."""

    @property
    def scale(self) -> str:
        """Such as "µm pp"."""
        return f"{self.unit} {self.measure or ''}".strip()


class VectorPoint(Place):
    readings: list[Polar | None]
    """One for each run. Null where it has no trustworthy reading."""
    effects: list[Polar | None]
    """One for each run: its reading less that of the run `effect_from`. Null unless it is a trial."""
    coefficients: list[Polar | None] = []
    """One for each plane: the change that a unit mass at 0° causes. The unit mass is 1 g, except in a case."""
    predicted: Predicted | None = None
    measured: Polar | None = None
    """In the run that verified the prediction."""


class Vectors(Model):
    runs: list[VectorRun]
    reference: int
    """The index of the run that the correction starts from."""
    planes: list[str] = []
    """Those that have coefficients. Empty until the trial runs are complete."""
    source: Source | None = None
    """Where the coefficients come from."""
    has_phase: bool
    points: list[VectorPoint]
    """Of sweeps: at the critical and the operating speeds, or at the speeds that were chosen."""
    remarks: list[str] = []
    """How the numbers were found, where that is not plain."""

    @classmethod
    def of(
        cls,
        runs: Sequence[TakenRun],
        reference: int,
        places: Sequence[Place],
        readings: _Vectors,
        *,
        has_phase: bool = True,
    ) -> Self:
        """`readings` has a row per run and a column per place, on the scale of the places' measure."""
        described = _described(runs, reference)
        found = cls(runs=described, reference=reference, has_phase=has_phase, points=[])
        for place, column in zip(places, readings.T, strict=True):
            effects = [
                None if run.effect_from is None or not has_phase else found._polar(z - column[run.effect_from])
                for run, z in zip(described, column, strict=True)
            ]
            found.points.append(VectorPoint(**dict(place), readings=list(map(found._polar, column)), effects=effects))
        return found

    def set_coefficients(self, planes: Sequence[str], influence: _Vectors, source: Source) -> None:
        self.planes, self.source = list(planes), source
        for point, row in zip(self.points, influence, strict=True):
            point.coefficients = list(map(self._polar, row))

    def set_predicted(self, z: _Vectors, errors: NDArray[np.float64]) -> None:
        for point, vector, error in zip(self.points, z, errors, strict=True):
            polar = self._polar(vector)
            point.predicted = Predicted(**dict(polar), error=error) if polar else None

    def expect(self, predictions: Iterable[tuple[str | None, float | None, Predicted]]) -> None:
        """Replace the prediction by one that is given by channel and speed."""
        by_place = {(channel, rpm): predicted for channel, rpm, predicted in predictions}
        for point in self.points:
            point.predicted = by_place.get((point.channel, point.rpm))

    def set_measured(self, z: _Vectors) -> None:
        for point, vector in zip(self.points, z, strict=True):
            point.measured = self._polar(vector)

    def _polar(self, z: complex) -> Polar | None:
        if not np.isfinite(z):
            return None
        return Polar(amplitude=abs(z), phase_lag_deg=float(lag_deg(z)) if self.has_phase else None)


def _described(runs: Sequence[TakenRun], reference: int) -> list[VectorRun]:
    first_drawn = reference if runs[reference].verifies else 0
    described, counts = [], Counter[str]()
    for index, run in enumerate(runs):
        changes = {
            at: changed_planes(each.weights, run.weights)
            for at, each in enumerate(runs[:index])
            if each.epoch == run.epoch
        }
        base = min(changes, key=lambda at: (len(changes[at]), at != first_drawn), default=None)
        planes = [] if base is None else changes[base]
        role = "baseline" if base is None else "verification" if run.verifies else "trial" if planes else "repeat"
        label = f"trial {', '.join(planes)}" if role == "trial" else role
        label = f"Earlier {label}" if run.epoch else label[0].upper() + label[1:]
        counts[label] += 1
        fields = {
            "label": label if counts[label] == 1 else f"{label} ({counts[label]})",
            "tag": ("+".join(planes)[:_LONGEST_TAG] if role == "trial" else _TAGS[role]) + "′" * (counts[label] - 1),
            "role": "earlier" if run.epoch else role,
            "effect_from": base if role == "trial" else None,
            "drawn": index >= first_drawn and not run.epoch,
        }
        described.append(VectorRun.copied_from(run, **fields))
    return described
