"""Writes to disk on its own thread, so that acquisition never waits for it."""

import logging
import shutil
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Protocol

from analysis.tracking import Track
from daq import Block, DaqError, SourceInfo
from daq.files import RecordingWriter
from service.probes.recorded import recorded_properties
from service.store import track_codec
from service.store.changes import Change, Ended, Logged, Measured
from service.store.outbox import Outbox
from service.store.records import Event, Run
from service.store.runs import TrackKind

_log = logging.getLogger(__name__)
_FLUSH_S = 0.25
_REVOLUTIONS_EVERY_S = 2.0
_MOST_QUEUED_BYTES = 256 * 2**20
BYTES_PER_MB = 10**6


def free_mb(folder: Path) -> float:
    return shutil.disk_usage(folder).free / BYTES_PER_MB


class RunFiles:
    """One run's raw recording and unsent measurements. Used by the recorder's thread; others only read `failure`."""

    def __init__(self, run: Run, path: Path, reserve_mb: float) -> None:
        self.run = run
        self._path = path
        self._reserve_mb = reserve_mb
        self._writer: RecordingWriter | None = None
        self._unsent: dict[TrackKind, list[Track]] = defaultdict(list)
        self._sent: dict[TrackKind, int] = defaultdict(int)
        self._revolutions_due_s = time.monotonic() + _REVOLUTIONS_EVERY_S
        self.failure: str | None = None

    def open(self, info: SourceInfo) -> None:
        properties = {"rig": self.run.rig, "run": self.run.uid} | recorded_properties(self.run.config)
        self._writer = RecordingWriter(self._path, info, properties)

    def write(self, block: Block) -> None:
        if self._writer is not None and self.failure is None:
            self._writer.write(block)

    def add(self, kind: TrackKind, track: Track) -> None:
        self._unsent[kind].append(track)

    def flush(self) -> None:
        if self._writer is not None and self.failure is None:
            self._writer.flush()
            if free_mb(self._path.parent) < self._reserve_mb:
                raise OSError(f"less than {self._reserve_mb:g} MB is left on the disk")

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()

    def collect(self, *, everything: bool) -> list[Change]:
        """Revolutions wait longer than points, because a few large chunks read back faster than many small ones."""
        kinds = list(self._unsent)
        if everything or time.monotonic() >= self._revolutions_due_s:
            self._revolutions_due_s = time.monotonic() + _REVOLUTIONS_EVERY_S
        else:
            kinds = [kind for kind in kinds if kind != "revolutions"]
        return [self._measured(kind, Track.join(self._unsent.pop(kind))) for kind in kinds]

    def _measured(self, kind: TrackKind, track: Track) -> Measured:
        position = self._sent[kind]
        self._sent[kind] += len(track)
        return Measured(run_uid=self.run.uid, kind=kind, position=position, payload=track_codec.pack(track))


class Listener(Protocol):
    """Is told on the recorder's thread, and must return at once."""

    def logged(self, event: Event) -> None: ...
    def ended(self, run: Run, ended: Ended) -> None: ...


class Recorder:
    """Takes work from any thread and does it in order. Points reach the outbox after their samples reach the disk.

    Samples and points wait for the next flush. Waking for each block would take Python's lock from acquisition.
    """

    def __init__(self, outbox: Outbox, folder: Path, reserve_mb: float, listener: Listener | None = None) -> None:
        self._outbox = outbox
        self._listener = listener
        self._folder = folder
        self._reserve_mb = reserve_mb
        self._tasks: deque[Callable[[], object] | None] = deque()
        self._urgent = threading.Event()
        self._current: RunFiles | None = None
        self._queued_bytes = self._written_bytes = 0
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)

    @property
    def backlog_bytes(self) -> int:
        return self._queued_bytes - self._written_bytes

    def start(self) -> None:
        self._thread.start()

    def begin(self, run: Run, info: SourceInfo) -> RunFiles:
        files = RunFiles(run, self._folder / str(run.recording), self._reserve_mb)
        self._do_soon(partial(self._begin, files, info))
        return files

    def write(self, files: RunFiles, block: Block) -> None:
        if self.backlog_bytes > _MOST_QUEUED_BYTES:
            files.failure = "The disk cannot keep up with the samples. Use a local disk, or a lower sample rate."
            return
        self._queued_bytes += block.samples.nbytes
        self._tasks.append(partial(self._write, files, block))

    def add(self, files: RunFiles, kind: TrackKind, track: Track) -> None:
        if len(track):
            self._tasks.append(partial(files.add, kind, track))

    def end(self, files: RunFiles, ended: Ended) -> None:
        self._do_soon(partial(self._end, files, ended))

    def post(self, *changes: Change) -> None:
        self._do_soon(partial(self._post, changes))

    def defer(self, task: Callable[[], object]) -> None:
        self._do_soon(task)

    def wait_until_stored(self, timeout_s: float = 10) -> bool:
        """Whether all that was handed over so far is in the database. Not for the acquisition thread."""
        handed_on = threading.Event()
        self._do_soon(handed_on.set)
        return handed_on.wait(timeout_s) and self._outbox.wait_until_stored(timeout_s)

    def close(self) -> None:
        if self._thread.is_alive():
            self._do_soon(None)
            self._thread.join()

    def _do_soon(self, task: Callable[[], object] | None) -> None:
        self._tasks.append(task)
        self._urgent.set()

    def _work(self) -> None:
        flush_due_s = 0.0
        while True:
            self._urgent.wait(max(0, flush_due_s - time.monotonic()) if self._current else None)
            self._urgent.clear()
            for _ in range(len(self._tasks)):
                if (task := self._tasks.popleft()) is None:
                    return
                self._guarded(task)
            if self._current is not None and time.monotonic() >= flush_due_s:
                flush_due_s = time.monotonic() + _FLUSH_S
                self._guarded(self._current.flush)
                self._guarded(partial(self._post_measured, self._current))

    def _guarded(self, task: Callable[[], object]) -> None:
        try:
            task()
        except Exception as error:
            if not isinstance(error, OSError | DaqError):
                _log.exception("The recorder failed")
            if self._current is not None and self._current.failure is None:
                self._current.failure = f"The recording cannot be written: {error}. Free some space in the data folder."

    def _begin(self, files: RunFiles, info: SourceInfo) -> None:
        self._current = files
        files.open(info)

    def _write(self, files: RunFiles, block: Block) -> None:
        self._written_bytes += block.samples.nbytes
        files.write(block)

    def _post(self, changes: Sequence[Change]) -> None:
        self._outbox.put(changes)
        for change in changes:
            if self._listener is not None and isinstance(change, Logged):
                self._listener.logged(change.event)

    def _post_measured(self, files: RunFiles) -> None:
        if changes := files.collect(everything=False):
            self._outbox.put(changes)

    def _end(self, files: RunFiles, ended: Ended) -> None:
        self._guarded(files.close)
        self._current = None
        if files.failure and ended.status == "completed":
            ended = ended.model_copy(update={"status": "failed", "reason": files.failure})
        self._outbox.put([*files.collect(everything=True), ended])
        if self._listener is not None:
            self._listener.ended(files.run, ended)
