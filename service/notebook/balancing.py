"""Correction weights from runs, from typed readings or from a case."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from service.balancing.case import Case, CaseResult
from service.balancing.case_files import CaseFiles
from service.balancing.case_json import read_case_json
from service.balancing.case_solving import solve_case_with_files
from service.balancing.case_text import case_lines
from service.config.rig import RigConfig
from service.display import Lines
from service.errors import InputError, naming
from service.notebook.options import FilePath, plain, refusing, request_of, rig_of, takes
from service.notebook.printing import Record, record_of
from service.notebook.results import Document
from service.notebook.runs import Run
from service.threads import one_blas_thread
from service.validation import validate

Polar = str | tuple[float, float]
Readings = Run | Sequence[Polar | float]
Trial = tuple[Readings, Mapping[str, Polar | Sequence[Polar]]]


class Balance(Document, CaseResult):
    """The correction weights, and the vibration to expect with them. A record is the weight of one plane."""

    _case: Case

    def records(self) -> list[Record]:
        return [record_of(each) for each in self.corrections]

    def _lines(self) -> Lines:
        return case_lines(self._case, self)


@takes(Case, without=("name", "note", "runs", "planes"))
def balance(
    baseline: Readings | FilePath | Mapping[str, Any],
    trials: Sequence[Trial] = (),
    *,
    planes: Sequence[str] | None = None,
    config: FilePath | RigConfig | None = None,
    **options: Any,
) -> Balance:
    """Compute the weights to add to the rotor as it was in the baseline, as `rotorscope balance` does.

    Write a reading or a weight as `"170@112"` or as `(170, 112)`. Phases are lags, and weight angles count against
    rotation, unless the config or `conventions` says otherwise.

    Args:
        baseline: A run from `load` or `track`, or a list of readings. Or a whole case, as a file or a dictionary.
        trials: A pair for each trial run: its run or readings, and all the trial weights that were on the rotor.
            An example is `[(run_a, {"A": "6@0"}), (run_b, {"B": "6@90"})]`. With none, the config's drawing serves.
        planes: The names of the planes. By default, those that the trials name.
        config: A rig's config file. Masses are then grams, and the answer names holes. By default, the baseline's.
    """
    rig = rig_of(config) or (baseline.config if isinstance(baseline, Run) else None)
    options |= {} if planes is None else {"planes": planes}
    if isinstance(baseline, str | os.PathLike | Mapping):
        if trials:
            raise InputError("A case lists its own trial runs. With `trials`, give load(path) or a list of readings.")
        return _of_case(baseline, options, rig)
    runs = [(baseline, {}), *map(_checked, trials)]
    case = {"planes": list({plane: None for _, weights in runs for plane in weights}), "runs": [_run(*r) for r in runs]}
    if not case["planes"] and rig and isinstance(baseline, Run):
        case["planes"] = [plane.name for plane in rig.planes]
    if not case["planes"] and planes is None:
        raise InputError(
            'Give `trials`, like [(run, {"A": "6@0"})], or known coefficients as `influence` with `planes`. '
            "Or give a run-up and a `config` with the rotor's drawing."
        )
    loaded = {index: run._for_balancing() for index, (run, _) in enumerate(runs) if isinstance(run, Run)}
    if loaded and (unused := {"options", "slow_roll_file"} & set(options)):
        raise InputError(f"These runs have been read already, so `{unused.pop()}` has no effect. Give it to load().")
    with refusing():
        return _solved(request_of(Case, case | options), CaseFiles(Path.cwd(), loaded=loaded), rig)


def _of_case(case: FilePath | Mapping[str, Any], options: dict[str, Any], rig: RigConfig | None) -> Balance:
    """The arguments override the case's own keys."""
    if isinstance(case, Mapping):
        data, folder, name = plain(case), Path.cwd(), "The case"
    else:
        data, folder, name = read_case_json(Path(case)), Path(case).absolute().parent, str(case)
    given = plain(options)
    if isinstance(given.get("options"), dict) and isinstance(data.get("options"), dict):
        given["options"] = data["options"] | given["options"]
    checked = validate(Case, data | given, source=name)
    with naming(name):
        return _solved(checked, CaseFiles(folder), rig)


def _solved(case: Case, files: CaseFiles, rig: RigConfig | None) -> Balance:
    with one_blas_thread():
        result = Balance._of(solve_case_with_files(case, files, rig))
    result._case = case.for_rig(rig)
    return result


def _checked(trial: Trial) -> Trial:
    if not (isinstance(trial, tuple | list) and len(trial) == 2 and isinstance(trial[1], Mapping)):
        raise InputError('Give each trial as a pair of its run and its weights: trials=[(run, {"A": "6@0"})].')
    return trial


def _run(measured: Readings, weights: Mapping[str, Any]) -> dict[str, Any]:
    run: dict[str, Any] = {"weights": {plane: _as_text(plain(each)) for plane, each in weights.items()}}
    if isinstance(measured, Run):
        return run | {"file": measured.name}
    readings = plain(measured)
    if not isinstance(readings, list):
        raise InputError(f'{measured!r:.60} is not a run. Give load(path), or a list of readings like ["170@112"].')
    return run | {"readings": [_as_text(each) for each in readings]}


def _as_text(value: Any) -> Any:
    """Each pair of numbers as `size@degrees`. The case refuses what is left over, and says why."""
    if not isinstance(value, list):
        return value
    if len(value) == 2 and all(isinstance(each, int | float) for each in value):
        return f"{value[0]}@{value[1]}"
    return [_as_text(each) for each in value]
