"""The tables and recordings that a case names. The service never reads them for a client."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from analysis import AnalysisError, Response
from analysis.balancing import BalanceRun
from analysis.casing import shaft_slow_roll
from analysis.tracking import SlowRoll, Track, find_own_slow_roll
from daq import FileFormatError
from daq.files import micrometres_per
from service import files
from service.balancing.case import Case
from service.balancing.measurements import Measurement
from service.config.rig import RigConfig
from service.errors import InputError, with_setting_names
from service.files import FileOptions
from service.files.references import NO_WEIGHTS
from service.models import ResultWarning
from service.probes.units import casing_of
from service.runs.of_file import run_of
from service.validation import validate
from service.weights.lists import Weights, vectors

__all__ = ["CaseFiles"]


@dataclass(frozen=True)
class CaseFiles:
    """Where a case's files lie, and how to read them.

    Attributes:
        options: They override the case's own `options`, and a run's `options` override them.
        slow_roll_path: A slow run, whose vectors are subtracted from every file.
        loaded: Files that have been read already, by the index of their run.
    """

    folder: Path
    options: FileOptions = field(default_factory=FileOptions)
    slow_roll_path: Path | None = None
    progress: Callable[[str], None] | None = None
    loaded: Mapping[int, files.Measurement] = field(default_factory=dict)

    def measure(self, case: Case, index: int, weights: Weights, rig: RigConfig | None) -> Measurement:
        """The file of one run. Its warnings name it, and messages count the runs from 1."""
        name = case.runs[index].file or ""
        given = [each.model_dump(exclude_unset=True) for each in (case.options, self.options, case.runs[index].options)]
        options = validate(FileOptions, given[0] | given[1] | given[2], source=f"runs[{index}].options")
        slow_roll_path = self.slow_roll_path or (case.slow_roll_file and self._path(case.slow_roll_file)) or None
        # What the caller gave keeps the caller's name for it.
        keys = {key: f"`options.{key}`" for key in FileOptions.model_fields if key not in given[1] and not self.loaded}
        try:
            found = self.loaded.get(index) or files.load_measurement(
                self._path(name), options, rig=rig, shown_as=name, slow_roll_path=slow_roll_path, progress=self.progress
            )
        except (FileFormatError, InputError) as error:
            raise InputError(with_setting_names(str(error), keys)) from None
        if not found.has_phase and found.revolutions is not None:
            raise InputError(f"{name} {NO_WEIGHTS}")
        if not found.has_phase:
            raise InputError(f"{name} has no phases. Type its amplitudes as `readings`, for the four-run method.")
        if rig is not None:
            found = _of_probes(found, rig, name)
        warnings = [
            ResultWarning(code=each.code, message=f"{name}: {with_setting_names(each.message, keys)}")
            for each in found.warnings
        ]
        run = run_of(found, options, rig.name if rig else "", rig)
        run = run.model_copy(update={"id": index + 1, "name": name, "warnings": warnings})
        return Measurement(run, weights, BalanceRun(_response(found), vectors(weights), _slow_roll(found)), None)

    def _path(self, name: str) -> Path:
        """A case written on Windows works elsewhere too."""
        path = self.folder / name.replace("\\", "/")
        if not path.exists():
            raise InputError(f"there is no file {name!r} in {self.folder}. Name each file from the case's own folder.")
        return path


def _of_probes(found: files.Measurement, rig: RigConfig, name: str) -> files.Measurement:
    """A table's channels are the rig's probes by name, and its lengths become µm, as a recording's do."""
    probes = {probe.name.casefold(): probe.name for probe in rig.probes}
    names = {channel: probes[channel.casefold()] for channel in found.points.channels if channel.casefold() in probes}
    if not names:
        raise InputError(
            f"{name} has the channels {', '.join(found.points.channels)}, and the rig has the probes "
            f"{', '.join(probes.values())}. Use the same names in both, or leave `config` out."
        )
    if all(micrometres_per(unit) for unit in found.units.values()):
        found = files.as_displacement(found)
    warnings = list(found.warnings)
    if others := [channel for channel in found.points.channels if channel not in names]:
        message = f"Left out {', '.join(others)}: the rig has no such probe. Check the names."
        warnings.append(ResultWarning(code="left_out", message=message))

    def kept(track: Track) -> Track:
        return replace(track.select(list(names)), channels=tuple(names.values()))

    return replace(
        found,
        units={new: found.units[old] for old, new in names.items()},
        points=kept(found.points),
        revolutions=None if found.revolutions is None else kept(found.revolutions),
        warnings=warnings,
        rig=rig,
    )


def _response(found: files.Measurement) -> Response:
    return found.points.response() if found.is_steady else found.response


def _slow_roll(found: files.Measurement) -> SlowRoll | None:
    if found.slow_roll is not None:  # It is off the vectors already.
        return replace(found.slow_roll, vectors=np.zeros_like(found.slow_roll.vectors))
    with suppress(AnalysisError):  # The analysis then finds a stand-in, or warns.
        finest = found.points if found.revolutions is None else found.revolutions
        return shaft_slow_roll(finest, casing_of(found.rig), find_own_slow_roll)
    return None
