"""Made-up readings of a rig, a record a second, for the tests and the benchmark of the trend."""

import numpy as np

from service.store.changes import Trended
from service.store.trend_records import TrendRecords

PROBES = tuple((name, "µm") for name in ("a_x", "a_y", "b_x", "b_y"))


def made_records(start_s, count, probes=PROBES, seed=0):
    """The rotor runs at 3000 rpm. The 1X phase scatters round 0°, where a mean of the angles would give 180°."""
    random = np.random.default_rng([seed, int(start_s)])
    records = TrendRecords.blank(probes, count)
    rows, times_s = records.rows, int(start_s) + np.arange(count)

    def noise(size):
        return size * (random.random((count, len(probes)), np.float32) - 0.5)

    daily = np.sin(times_s * (2 * np.pi / 86400))[:, None] + 0.3 * np.arange(len(probes))
    rows["first_s"], rows["last_s"] = times_s + 0.03, times_s + 0.98
    rows["min_rpm"], rows["max_rpm"] = 2998 + noise(2)[:, 0], 3002 + noise(2)[:, 0]
    rows["direct_pp"] = rows["level"] = 62 + 4 * daily + noise(4)
    rows["gap_v"] = -10 + 0.05 * daily + noise(0.004)
    rows["min_gap_v"], rows["max_gap_v"] = rows["gap_v"] - 0.01, rows["gap_v"] + 0.01
    rows["one_x"] = np.stack([45 + 4 * daily + noise(2), noise(10) % 360, 3000 + noise(2)], axis=-1)
    rows["two_x"] = np.stack([8 + noise(1), 120 + noise(15), 3000 + noise(2)], axis=-1)
    return records


def keep(store, rig, records, most_mb=50):
    """As the outbox does."""
    change = Trended(rig=rig, probes=records.probes, payload=records.rows.tobytes(), most_mb=most_mb)
    with store.database.write() as connection:
        change.apply(store, connection)


def stored_until_s(store, rig):
    """The time of the newest reading in the database, or 0."""
    rows = store.trends.read(rig, (0, 1e10), 10, PROBES, TrendRecords.blank(PROBES)).records.rows
    return rows["last_s"].max(initial=0)
