"""A run from a file or from arrays."""

import os
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from analysis import Response
from analysis.conventions import amplitude_pp
from service.config.rig import RigConfig
from service.criticals import IdentifyRequest
from service.criticals.run import identify_measurement
from service.display import UNKNOWN, Lines, Table, digits
from service.errors import InputError, naming
from service.files import FileOptions, Measurement, load_measurement
from service.files.tracked import track_document
from service.models import Model, ResultWarning
from service.notebook.options import FilePath, refusing, request_of, rig_of, takes
from service.notebook.printing import Record, Result
from service.notebook.results import CriticalSpeeds, Findings, Points, Stress
from service.points import points_csv
from service.runs.modal_fit import fit_or_none
from service.runs.of_file import run_of
from service.whirl.documents import WhirlReport
from service.whirl.pair import pair_whirl, shaft_of
from service.whirl.pair_request import StressRequest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from service.report.series import ProbeCurves
    from service.store.records import Run as RunRecord


class Run(Result):
    """One measurement of a rotor. `load` and `track` make one. A record is one point of one channel.

    Attributes:
        name: The file's name, or the name of a stored run.
        config: The rig's config, if the run has one.
    """

    def __init__(self, name: str, measurement: Measurement, config: RigConfig | None, source: Path | None) -> None:
        self.name = name
        self.config = config
        self._loaded = measurement
        self._source = source

    @property
    def channels(self) -> list[str]:
        """The names of the vibration channels."""
        return list(self.units)

    @property
    def units(self) -> dict[str, str]:
        """The unit of each channel. It is empty where the file does not state one."""
        return dict(self._measurement().units)

    @property
    def warnings(self) -> list[ResultWarning]:
        """What was assumed or left out when the run was read."""
        return list(self._measurement().warnings)

    @property
    def response(self) -> Response:
        """The 1X as complex zero-to-peak arrays, which the functions of `analysis` take."""
        return self._measurement().response

    def points(self, *, per_rev: bool = False) -> Points:
        """The 1X amplitude and phase at each speed step, as `rotorscope track` gives them.

        Args:
            per_rev: Give a point for each revolution of a recording.
        """
        return Points._of(track_document(self._measurement(), per_rev=per_rev), self.config)

    def records(self) -> list[Record]:
        return self.points().records()

    @takes(IdentifyRequest)
    def identify(self, **options: Any) -> CriticalSpeeds:
        """Find the critical speeds and their damping, as `rotorscope identify` does."""
        return CriticalSpeeds._of(self._identify(request_of(IdentifyRequest, options)), self.config)

    def findings(self, *, runout_limit_um_pp: float | None = None) -> Findings:
        """Look for faults that balancing does not cure.

        Args:
            runout_limit_um_pp: A slow roll above this is reported as bow or runout (default: 12.7).
        """
        if runout_limit_um_pp is not None and not runout_limit_um_pp > 0:
            raise InputError("`runout_limit_um_pp` must be above zero. Leave it out for the usual limit.")
        return Findings._of(self._findings(runout_limit_um_pp))

    @takes(StressRequest)
    def stress(self, x: str, y: str, **options: Any) -> Stress:
        """Compute whirl direction and shaft stress from an X-Y pair of probes, as `rotorscope stress` does.

        Without a config that describes the shaft, give at least `span_mm`, `diameter_mm` and `modulus_gpa`.

        Args:
            x: The X probe's channel.
            y: The Y probe's channel.
        """
        return Stress._of_whirl(self._whirl(request_of(StressRequest, {"x": x, "y": y, **options})))

    def plot_bode(self, *channels: str) -> "Figure":
        """The 1X amplitude and phase against speed, for these channels or for all."""
        from service.notebook import figures

        return figures.bode(self._curves(), channels, self.config)

    def plot_polar(self, *channels: str) -> "Figure":
        """The 1X vector seen from the motor, with zero at the probe. The dots are marked in rpm."""
        from service.notebook import figures

        return figures.polar(self._curves(), channels, self.config)

    def save_csv(self, path: FilePath) -> None:
        """Write the points as a response table, which `load` and `rotorscope identify` read."""
        if self._source and self._source.exists() and Path(path).exists() and self._source.samefile(path):
            raise InputError(f"{path} is the file that this run was read from. Give the table another name.")
        found = self._measurement()
        Path(path).write_text(points_csv(found.points, found.units, has_phase=found.has_phase), encoding="utf-8")

    def _measurement(self) -> Measurement:
        return self._loaded

    def _for_balancing(self) -> Measurement:
        return self._loaded

    def _record(self) -> "RunRecord":

        return run_of(self._measurement(), FileOptions(), "", self.config)

    def _curves(self) -> "list[ProbeCurves]":
        from service.report.series import curves_of_run

        # A recording at one speed has one point, and its revolutions show how steady that is.
        found = self._measurement()
        return curves_of_run(self._record(), (found.is_steady and found.revolutions) or found.points)

    def _identify(self, request: IdentifyRequest) -> Model:
        with naming(self.name):
            return identify_measurement(self._loaded, request, self.config)

    def _findings(self, runout_limit_um_pp: float | None) -> Model:
        from service.findings.runs import findings_of

        with naming(self.name):
            return findings_of(self._record(), self._loaded, fit_or_none(self._loaded, self.config), runout_limit_um_pp)

    def _whirl(self, request: StressRequest) -> WhirlReport:
        shaft = shaft_of(request, self.config)
        with naming(self.name):
            return pair_whirl(self._loaded, request, shaft, self.config)

    def _lines(self) -> Lines:
        found = self._measurement()
        rpm, rows = found.points.rpm, []
        for name, sizes in zip(found.points.channels, amplitude_pp(found.points.order(1)), strict=True):
            peak = int(np.nan_to_num(sizes).argmax())
            cells = [digits(sizes[peak], 4), f"{rpm[peak]:.0f}"] if np.isfinite(sizes[peak]) else [UNKNOWN] * 2
            rows.append([name, found.units[name] or UNKNOWN, *cells])
        span = (
            f"{len(rpm)} points from {rpm.min():.0f} to {rpm.max():.0f}" if len(rpm) > 1 else f"1 point at {rpm[0]:.0f}"
        )
        return [
            f"{self.name}: {span} rpm, {'with' if found.slow_roll else 'without'} slow-roll compensation.",
            Table(["channel", "unit", "largest 1X pp", "at rpm"], rows),
        ]


@takes(FileOptions)
def load(
    path: FilePath,
    *,
    config: FilePath | RigConfig | None = None,
    slow_roll_file: FilePath | None = None,
    **options: Any,
) -> Run:
    """Read a response table, or track a recording. It reads every file that the command line reads.

    Args:
        path: A table (CSV, XLSX) or a recording (CSV, TDMS, WAV, MAT, NPZ, LVM, UFF58).
        config: A rig's config file. It turns volts into µm, and gives the probe angles and the lab's conventions.
        slow_roll_file: Another run, whose slow-roll vectors are subtracted.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load() takes the path of a file, not a {type(path).__name__}. For arrays, use track().")
    source, rig = Path(path).expanduser(), rig_of(config)
    return Run(str(path), _measured(source, str(path), options, rig, slow_roll_file), rig, source.absolute())


@takes(FileOptions)
def track(
    signals: Mapping[str, ArrayLike],
    *,
    config: FilePath | RigConfig | None = None,
    slow_roll_file: FilePath | None = None,
    **options: Any,
) -> Run:
    """Track samples that are in memory. It takes the arguments of `load`, and gives the same answers.

    Args:
        signals: The samples of each channel by its name, with the keyphasor. A pandas DataFrame works too.
            Give `rate_hz`, unless one channel is the time.
    """
    samples, rig = _samples_of(signals), rig_of(config)
    # Through a file, so that names, units, a time channel and missing samples mean what they mean in any recording.
    with TemporaryDirectory() as folder:
        np.savez(path := Path(folder, "signals.npz"), samples=np.array([*samples.values()]), names=[*samples])
        return Run("The signals", _measured(path, "The signals", options, rig, slow_roll_file), rig, None)


def _measured(
    path: Path, name: str, options: Mapping[str, Any], rig: RigConfig | None, slow_roll_file: FilePath | None
) -> Measurement:
    with refusing():
        return load_measurement(
            path, request_of(FileOptions, options), rig=rig, shown_as=name, slow_roll_path=slow_roll_file
        )


def _samples_of(signals: Mapping[str, ArrayLike]) -> dict[str, Any]:
    if not hasattr(signals, "items"):
        raise InputError('Give the signals by name, like track({"tacho": pulses, "probe": x}, rate_hz=5000).')
    samples = {str(name): np.asarray(values) for name, values in signals.items()}
    for name, values in samples.items():
        if values.ndim != 1 or values.dtype.kind not in "biuf":
            raise InputError(f"The signal {name!r} is not one row of real numbers. Give one array for each channel.")
    lengths = {len(values) for values in samples.values()}
    if len(lengths) != 1 or lengths.pop() <= len(samples):
        counts = ", ".join(f"{name} has {len(values)}" for name, values in samples.items()) or "there are none"
        raise InputError(f"The signals need the same number of samples, over several revolutions, but {counts}.")
    return samples
