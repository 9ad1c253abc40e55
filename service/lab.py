"""One rig's service, put together: what the API, the console and the demo all work through."""

import logging
import threading
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from pathlib import Path

from service.awake import keeping_awake
from service.config.load import Config
from service.files.uploads import Uploads
from service.rig.acquisition import Acquisition
from service.rig.devices import Devices
from service.rig.engine import Engine
from service.rig.journal import Journal
from service.rig.libraries import load_libraries
from service.rig.recorder import Recorder
from service.rig.trend import storing
from service.rig.weights import Ledger
from service.store.claim import RigClaim, rig_key
from service.store.database import sqlite_url
from service.store.outbox import Outbox
from service.store.store import Store
from service.webhook import Webhook
from service.workers import Workers

__all__ = ["Lab"]

DATABASE_FILE = "rotorscope.db"
SELF = "rotorscope"
"""The actor in the log where no person is behind a call."""


def database_url_for(config: Config, data_dir: Path, override: str | None = None) -> str:
    configured = config.storage.database_url
    return override or (configured and configured.get_secret_value()) or sqlite_url(data_dir.resolve() / DATABASE_FILE)


class Lab(AbstractContextManager["Lab"]):
    """Making one claims the rig, recovers from any crash and starts monitoring. It never starts the motor."""

    def __init__(
        self,
        config: Config,
        devices: Devices,
        data_dir: Path,
        *,
        database_url: str | None = None,
        processes: int = 0,
        report_process: bool = False,
    ) -> None:
        self.config = config
        self.rig = config.rig
        self.devices = devices
        self.data_dir = data_dir.resolve()
        self.recordings_dir = self.data_dir / "recordings"
        self.recordings_dir.mkdir(parents=True, exist_ok=True)
        self.job_lock = threading.RLock()
        self.job_threads: dict[str, threading.Thread] = {}
        """Threads that end when the engine does. One that stores a run's evaluation with its job has the run's uid."""
        with ExitStack() as opened:
            self.workers = Workers(processes, for_reports=report_process)
            opened.callback(self.workers.close)
            self._open_storage(opened, database_url_for(config, data_dir, database_url))
            self.uploads = Uploads(self.data_dir / "uploads" / rig_key(self.rig.name))
            opened.callback(self.uploads.close)
            opened.callback(self._join_job_threads)
            self._start_rig(opened)
            self._opened = opened.pop_all()

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stops the drive first, then stores what is left."""
        self._opened.close()

    def _join_job_threads(self) -> None:
        for thread in self.job_threads.values():
            thread.join()

    def _is_busy(self) -> bool:
        snapshot = self.engine.snapshot
        return snapshot.run_id is not None or not snapshot.at_rest

    def _open_storage(self, opened: ExitStack, url: str) -> None:
        self.store = Store(url)
        opened.callback(self.store.close)
        self.claim = RigClaim(self.store.database, self.rig.name)
        self.claim.hold()
        opened.callback(self.claim.release)
        self.outbox = Outbox(self.store, self.data_dir / "outbox" / rig_key(self.rig.name), self.claim.hold)
        self.outbox.start()
        opened.callback(self.outbox.close)
        settings = self.config.webhook
        self.webhook = Webhook(settings, self.rig.name, self.outbox.wait_until_stored) if settings else None
        self.recorder = Recorder(self.outbox, self.recordings_dir, self.config.storage.reserve_mb, self.webhook)
        self.recorder.start()
        opened.callback(self.recorder.close)
        self.journal = Journal(self.rig.name, self.recorder)
        if self.webhook is not None:
            self.webhook.start(partial(self.journal.log, "webhook", level=logging.WARNING))
            opened.callback(self.webhook.close)
            opened.callback(self.recorder.wait_until_stored)  # So that the webhook hears of the last run's end.

    def _start_rig(self, opened: ExitStack) -> None:
        load_libraries(self.rig)
        weights, trip = self.store.rigs.register(self.rig.name)
        for run_id in self.store.runs.mark_interrupted(self.rig.name):
            self.journal.log("interrupted", "The run was still open when the service started.", run_id=run_id)
        alarms = self.store.rigs.latched_alarms(self.rig.name)
        self.engine = Engine(Acquisition(self.rig, self.devices, self.recorder, trip, alarms))
        self.region = self.engine.acquisition.region
        self.region.use(self.store.rigs.reference(self.rig.name))
        self.weights = Ledger(self.rig, self.devices, self.engine, self.store.rigs, self.journal)
        self.weights.restore(weights)
        self.engine.acquisition.publish()
        opened.enter_context(keeping_awake(self._is_busy))
        trend, most_mb = self.engine.acquisition.trend, self.config.storage.trend_mb
        opened.enter_context(storing(trend, self.rig.name, most_mb, self.recorder, self.outbox))
        opened.callback(self.engine.close)
        self.engine.start()
