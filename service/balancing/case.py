"""A balancing case: readings typed in from any analyser or named as files, and its answer."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, Field, NonNegativeFloat, PositiveFloat, model_validator

from analysis.balancing import Balance, balance
from analysis.conventions import lag_deg
from service.balancing.notation import PlaneWeights, Reading, Vector, split_polar, vibration, weight
from service.balancing.vectors import Place, TakenRun, Vectors
from service.config.rig import Conventions, RigConfig
from service.drawing.documents import RotorModel
from service.errors import InputError
from service.files import FileOptions
from service.models import Interval, Model, Name, ResultWarning, Text, as_warnings
from service.weights.ideal import CorrectionOut
from service.weights.lists import MountedWeight

__all__ = ["Case"]

_MOST_READINGS = 2000
FileName = Annotated[Text, Field(min_length=1)]
Factor = Annotated[float, Field(ge=0, le=1e9)]


class CaseRun(Model):
    name: Text = ""
    weights: dict[Name, PlaneWeights] = {}
    """All the trial weights on the rotor in this run, by plane."""
    readings: list[Reading] = Field(default=[], max_length=_MOST_READINGS)
    """One per probe and speed, in the same order in every run. Amplitudes alone select the four-run method."""
    file: FileName | None = None
    """In place of `readings`: a table or a recording, from the case's folder. For the command line only."""
    options: FileOptions = FileOptions()
    """How to read this run's file, where that differs from the others."""
    verification: bool = False
    """This run checks a correction. The answer is then a trim, to add to the rotor as it was in the last such run."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.readings) == (self.file is not None):
            raise ValueError("give either readings or a file")
        return self


class Case(Model):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "planes": ["A"],
                    "runs": [{"readings": ["170@112"]}, {"weights": {"A": "1.15@0"}, "readings": ["235@94"]}],
                }
            ]
        }
    )

    name: Text = ""
    note: Text = ""
    planes: list[Name] = Field(min_length=1, max_length=32)
    runs: list[CaseRun] = Field(min_length=1, max_length=100)
    influence: list[list[Vector]] | None = None
    """A row per reading and a column per plane, in place of trial runs."""
    slow_roll: list[Vector] | None = None
    """Runout, one vector per reading; it is subtracted from every run."""
    method: Literal["least_squares", "min_max"] = "least_squares"
    """Least squares lowers all readings together. Min-max lowers the largest."""
    material: Literal["add", "remove"] = "add"
    """With `remove`, each correction says how much to drill out and where. Trial weights stay as they are typed."""
    max_mass: dict[Name, NonNegativeFloat] = {}
    """The largest correction, by plane."""
    emphasis: list[Factor] | None = None
    """A factor on each reading's residual; 0 leaves the reading out."""
    max_residual: list[PositiveFloat | None] | None = None
    """The most that each reading may be afterwards; null for no limit."""
    relative_error: float = Field(default=0.02, ge=0, lt=1)
    """The error of a reading as a share of its size, for the intervals."""
    conventions: Conventions = Conventions()
    """How phases and weight angles count, such as `{"phase": "lead"}`."""
    options: FileOptions = FileOptions()
    """How to read the files that the runs name."""
    slow_roll_file: FileName | None = None
    """A slow run, whose vectors are subtracted from every file."""
    speeds_rpm: list[PositiveFloat] = Field(default=[], max_length=100)
    """With sweeps as files: balance at these speeds only."""
    max_weights: int | None = Field(default=None, ge=1, le=24)
    """With a rig's config: the most holes to use in a plane."""

    @property
    def trim_from(self) -> int | None:
        """The index of the last verification run."""
        return max((index for index, run in enumerate(self.runs) if run.verification), default=None)

    def weights_of(self, index: int) -> list[MountedWeight]:
        """All weights of a run, with their angles against rotation."""
        return [
            MountedWeight(plane=plane, mass_g=mass, angle_deg=self.conventions.shown_angle_deg(shown_deg or 0))
            for plane, texts in self.runs[index].weights.items()
            for mass, shown_deg in map(split_polar, texts)
            if mass
        ]

    @property
    def has_phase(self) -> bool:
        return any(split_polar(text)[1] is not None for run in self.runs for text in run.readings)

    @property
    def is_typed(self) -> bool:
        """Whether it needs no file."""
        return not (self.slow_roll_file or self.speeds_rpm or any(run.file for run in self.runs))

    def for_rig(self, rig: RigConfig | None) -> Self:
        """Angles count as that rig's lab counts them, unless the case says otherwise."""
        if rig is None or "conventions" in self.model_fields_set:
            return self
        return self.model_copy(update={"conventions": rig.conventions})

    @model_validator(mode="after")
    def _runs_match(self) -> Self:
        first = next((index for index, run in enumerate(self.runs) if run.readings), 0)
        count, has_phase = len(self.runs[first].readings), self.has_phase
        for index, run in enumerate(self.runs):
            if run.readings and len(run.readings) != count:
                raise ValueError(
                    f"runs[{index}].readings has {len(run.readings)} and runs[{first}] has {count}; "
                    "give every run the same readings in the same order"
                )
            if unknown := [name for name in run.weights if name not in self.planes]:
                raise ValueError(f"runs[{index}].weights: {unknown[0]!r} is not a plane; use {', '.join(self.planes)}")
            for place, (size, angle_deg) in enumerate(map(split_polar, run.readings)):
                if has_phase and size and angle_deg is None:
                    raise ValueError(f'runs[{index}].readings[{place}] has no phase; write it like "{size:g}@240"')
        for index, row in enumerate(self.influence or []):
            if len(row) != len(self.planes):
                raise ValueError(f"influence[{index}] has {len(row)} values; give one per plane: {len(self.planes)}")
        return self


class PredictedReading(Model):
    amplitude: float
    """In the unit of the readings, less slow roll."""
    phase_lag_deg: float | None
    """Null if the readings have no phase."""
    amplitude_ci95: Interval
    amplitude_before: float
    channel: str | None = None
    """Given, with `rpm` and `unit`, where all runs are files. The amplitudes are then peak-to-peak."""
    rpm: float | None = None
    unit: str | None = None


class CaseAnswer(Model):
    corrections: list[CorrectionOut]
    """To add to the rotor as it was in the first run, or to remove from it if `material` says so.

    A trim starts from the last verification run instead.
    """
    predicted: list[PredictedReading]


class AnswerWithoutPlanes(CaseAnswer):
    planes: list[str]
    """The planes left out."""


class MountList(Model):
    """The corrections as masses of the rig's kit in holes of its discs."""

    put_on: list[MountedWeight]
    """To add to the rotor as it was in the first run."""
    peak: float
    """The largest reading to expect with them."""
    summary: str


class CaseResult(CaseAnswer):
    method: Literal["least_squares", "min_max"]
    material: Literal["add", "remove"] = "add"
    """With `remove`, the corrections are masses to take away, at the angles where they are taken."""
    without_planes: AnswerWithoutPlanes | None
    """The answer without the planes that the warning `dependent_planes` names."""
    covered_rpm: Interval | None = None
    """Where all runs are files: the lowest and the highest speed that the answer holds for."""
    mount: MountList | None = None
    """With a rig's config."""
    model: RotorModel | None = None
    """The tuned model, if the answer comes from the rotor's drawing."""
    vectors: Vectors | None = None
    """The readings, the trial weights' effects and the influence coefficients. `predicted` is for `corrections`."""
    warnings: list[ResultWarning]


def solve_case(case: Case) -> CaseResult:
    """For typed readings. It opens no file, so it is safe to call with a client's case."""
    if not case.is_typed:
        raise InputError(
            "Files in a case, and speeds_rpm, work only with `rotorscope balance`. Type the readings, or upload each "
            "file to /imports and ask /balancing/recommendations for the weights."
        )
    return with_material(case, case_result(case, balance_case(case)))


def balance_case(case: Case, instead: Sequence[complex] | None = None) -> Balance:
    """With `instead`, the prediction is for those added weights."""
    vector = partial(vibration, conventions=case.conventions)
    return balance(
        [list(map(vector, run.readings)) for run in case.runs],
        [[weight(run.weights.get(plane, []), case.conventions) for plane in case.planes] for run in case.runs],
        planes=case.planes,
        influence=None if case.influence is None else [list(map(vector, row)) for row in case.influence],
        slow_roll=list(map(vector, case.slow_roll)) if case.slow_roll else None,
        has_phase=case.has_phase,
        method=case.method,
        max_mass=case.max_mass,
        emphasis=1.0 if case.emphasis is None else case.emphasis,
        max_residual=np.inf if case.max_residual is None else [limit or np.inf for limit in case.max_residual],
        relative_error=case.relative_error,
        shown_angle=case.conventions.shown_angle_deg,
        trim_from=case.trim_from,
        instead=instead,
    )


def typed_readings(case: Case) -> NDArray[np.complex128]:
    """A row per run, less slow roll, on the scale that they were typed in."""
    table = np.array([[vibration(text, case.conventions) for text in run.readings] for run in case.runs])
    return np.asarray(table - [vibration(text, case.conventions) for text in case.slow_roll or ["0"]])


def case_vectors(case: Case, result: Balance) -> Vectors:
    places = [
        Place(channel=str(number), compensated=bool(case.slow_roll)) for number in range(1, len(result.before) + 1)
    ]
    runs = [TakenRun(case.weights_of(index), verifies=run.verification) for index, run in enumerate(case.runs)]
    found = Vectors.of(runs, case.trim_from or 0, places, typed_readings(case), has_phase=case.has_phase)
    found.set_coefficients(case.planes, result.influence, "runs" if case.influence is None else "given")
    found.set_predicted(result.predicted, result.predicted_error)
    return found


def case_result(case: Case, result: Balance) -> CaseResult:
    without = None
    if fewer := result.without_planes:
        kept = {each.plane for each in fewer.corrections}
        without = AnswerWithoutPlanes(**dict(_answer(fewer, case)), planes=[p for p in case.planes if p not in kept])
    return CaseResult(
        **dict(_answer(result, case)),
        method=result.method,
        without_planes=without,
        vectors=case_vectors(case, result),
        warnings=as_warnings(result.warnings),
    )


def with_material(case: Case, result: CaseResult) -> CaseResult:
    """Taking a mass away does what adding it on the opposite side does."""
    if case.material == "add":
        return result

    def opposite(each: CorrectionOut) -> CorrectionOut:
        angle_deg = (each.angle_deg + 180) % 360
        low, high = (end + angle_deg - each.angle_deg for end in each.angle_ci95)
        shown_deg = case.conventions.shown_angle_deg(angle_deg)
        return each.model_copy(update={"angle_deg": angle_deg, "shown_angle_deg": shown_deg, "angle_ci95": (low, high)})

    result = result.model_copy(deep=True, update={"material": "remove"})
    for answer in filter(None, (result, result.without_planes)):
        answer.corrections = list(map(opposite, answer.corrections))
    return result


def around(value: float, error: float) -> Interval:
    """The interval of a size, which cannot be negative."""
    return max(float(value - error), 0.0), float(value + error)


def _answer(result: Balance, case: Case) -> CaseAnswer:
    has_phase = case.has_phase
    return CaseAnswer(
        corrections=[CorrectionOut.of(each, case.conventions) for each in result.corrections],
        predicted=[
            PredictedReading(
                amplitude=abs(after),
                phase_lag_deg=float(lag_deg(after)) if has_phase else None,
                amplitude_ci95=around(abs(after), error),
                amplitude_before=abs(before),
            )
            for before, after, error in zip(result.before, result.predicted, result.predicted_error, strict=True)
        ],
    )
