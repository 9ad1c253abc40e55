"""The ledger of weights on the rotor. Every run stores a copy of it."""

import threading
from collections.abc import Sequence

from service.config.rig import RigConfig
from service.errors import ConflictError
from service.rig.devices import Devices
from service.rig.engine import Engine
from service.rig.journal import Journal
from service.store.store import Rigs
from service.weights.lists import MountedWeight, WeightEntry, resolved
from service.weights.wording import weights_in_words


class Ledger:
    """`lock` is held while the ledger changes and while a run starts, so that a run never stores a stale copy."""

    def __init__(self, rig: RigConfig, devices: Devices, engine: Engine, rigs: Rigs, journal: Journal) -> None:
        self._rig = rig
        self._mount = devices.mount or (lambda _: None)
        self._engine = engine
        self._rigs = rigs
        self._journal = journal
        self.lock = threading.RLock()
        self.mounted: list[MountedWeight] = []

    def restore(self, weights: Sequence[MountedWeight]) -> None:
        self._mount(weights)
        self.mounted = list(weights)
        self._engine.acquisition.region.set_weights(self.mounted)

    def set(self, entries: Sequence[WeightEntry | MountedWeight], actor: str) -> list[MountedWeight]:
        """Declare all that is on the rotor now. On the simulated rig, this also mounts it."""
        weights = resolved(self._rig, entries)
        with self.lock:
            snapshot = self._engine.snapshot
            if snapshot.run_id is not None or not snapshot.at_rest:
                raise ConflictError("The rotor is turning. Change weights once it is at rest.")
            self._rigs.set_weights(self._rig.name, weights)
            self.restore(weights)
        listed = weights_in_words(weights, self._rig.conventions)
        self._journal.log("weights", f"Weights on the rotor: {listed}.", actor=actor)
        return weights
