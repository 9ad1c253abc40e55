"""Reading a stored run's measurements for plots and analyses."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from analysis import Response
from analysis.casing import shaft_slow_roll
from analysis.tracking import SlowRoll, Track, compensate, find_own_slow_roll, find_slow_roll
from daq.files import ColumnOptions, Recording, open_recording
from service.errors import ConflictError, InputError
from service.probes.units import casing_of
from service.store.records import Run

if TYPE_CHECKING:
    from service.lab import Lab

_STEADY_KINDS = ("steps", "hold")


def recording_path(lab: "Lab", run: Run) -> Path | None:
    """Where the raw file is; None if it was pruned, or lies on another rig's computer."""
    path = lab.recordings_dir / Path(run.recording).name if run.recording else None
    return path if path is not None and path.is_file() else None


@dataclass
class RunData:
    """Reads each part when it is first asked for. Vectors are raw, in `run.units`."""

    lab: "Lab"
    run: Run

    @classmethod
    def of(cls, lab: "Lab", run_id: int) -> "RunData":
        return cls(lab, lab.store.runs.get(run_id))

    @cached_property
    def points(self) -> Track:
        """The speed steps of the measuring part of the run."""
        return replace(self.lab.store.runs.track(self.run, "points"), has_phase=self.run.has_phase)

    @cached_property
    def revolutions(self) -> Track:
        """Every turn from start to rest; empty for an imported table."""
        return replace(self.lab.store.runs.track(self.run, "revolutions"), has_phase=self.run.has_phase)

    @cached_property
    def measured(self) -> Track:
        """The finest data of the measuring part: a sweep's revolutions, or the settled points of a stepped run."""
        points = self.points
        if self.run.kind in _STEADY_KINDS or not len(points) or not len(self.revolutions):
            return points
        turns = self.revolutions
        inside = turns.take((turns.time_s > points.start_s[0]) & (turns.time_s < points.end_s[-1]))
        # After a crash, and while the run goes, the stored revolutions may trail the points.
        complete = len(inside) and inside.end_s[-1] >= points.start_s[-1]
        return inside if complete else points

    def response(self, order: float = 1) -> Response:
        """What a fit should use. It carries the speed history unless the points are steady states anyway."""
        if not len(self.points):
            raise InputError(f"Run {self.run.id} has no points. Choose a run that got as far as measuring.")
        response = self.measured.response(order)
        steady = self.run.kind in _STEADY_KINDS and self.run.status != "tripped"
        return replace(response, time_s=None, duration_s=None) if steady else response

    def slow_roll(self, range_rpm: tuple[float, float] | None = None, *, for_another_run: bool = False) -> SlowRoll:
        """The runout: from that speed range, else from the run's slow-roll hold, else from its slowest turns.

        Raises `AnalysisError` where the run has no credible slow roll. A run at one speed can only be the slow roll
        of another.
        """
        if range_rpm is None and len(track := self.slow_roll_revolutions):
            find, range_rpm = find_slow_roll, (track.rpm.min() - 1, track.rpm.max() + 1)
        else:
            find = find_slow_roll if for_another_run else find_own_slow_roll
            track = self.revolutions if len(self.revolutions) else self.points
        return shaft_slow_roll(track, casing_of(self.run.config), lambda shaft: find(shaft, range_rpm))

    @cached_property
    def slow_roll_revolutions(self) -> Track:
        """The turns held at slow roll at the start; empty if the run had no such hold."""
        return self.lab.store.runs.track(self.run, "slow_roll")

    def compensated(self, track: Track, range_rpm: tuple[float, float] | None = None) -> Track:
        """A track of this run, less its runout. That of a run which is stored so is not subtracted twice."""
        if self.run.compensated and range_rpm is None:
            return track
        return compensate(track, self.slow_roll(range_rpm))

    def recording(self) -> Path:
        path = recording_path(self.lab, self.run)
        if path is None:
            raise ConflictError(
                f"The raw recording of run {self.run.id} is not on this computer. It was pruned, or it is kept by the "
                f"service of the rig {self.run.rig!r}: ask there."
            )
        return path

    def open_recording(self) -> Recording:
        """The raw samples, on the same clock as the revolutions. An import is read as it was when it came in."""
        return self.recording_opener()()

    def recording_opener(self) -> Callable[[], Recording]:
        """`open_recording` for a worker process."""
        path = self.recording()
        if self.run.kind == "import" and not len(self.revolutions):
            raise ConflictError(f"Run {self.run.id} came from a table, which holds no samples. Import a recording.")
        options = self.run.profile.get("options", {})
        return partial(
            open_recording,
            path,
            sample_rate_hz=options.get("rate_hz"),
            shown_as=f"the recording of run {self.run.id}",
            columns={key: ColumnOptions(**each) for key, each in options.get("columns", {}).items()},
            **{key: options.get(key) for key in ("encoding", "decimal", "group")},
        )
