"""The stored trend, judged by a plain search of everything that was fed to it."""

from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest
import sqlalchemy as sa

from service.store import tables
from service.store.copying import copy_database
from service.store.store import Store
from service.store.trend_records import TrendRecords
from tests.service.monitoring.readings import PROBES, keep, made_records

T0 = 1_800_000_000
HOUR = 3600
TWO = PROBES[:2]
SMALL_MB = 0.4
"""Room for about 5 minutes in the finest tier, 50 minutes in the next, and 5 hours in the third."""


def read(store, start_s=0, end_s=2e10, points=200, probes=TWO, rig="R"):
    return store.trends.read(rig, (start_s, end_s), points, probes, TrendRecords.blank(probes))


def assert_true_to(found, fed, start_s=0, end_s=2e10):
    """Every reading of the span lies in one sample, and each sample has the extremes of its readings."""
    covered = np.zeros(len(fed), int)
    for sample in found.rows:
        inside = (fed["first_s"] >= sample["first_s"]) & (fed["last_s"] <= sample["last_s"])
        covered += inside
        own = fed[inside]
        assert (sample["min_rpm"], sample["max_rpm"]) == (own["min_rpm"].min(), own["max_rpm"].max())
        assert (sample["direct_pp"] == own["direct_pp"].max(axis=0)).all()
        assert (sample["min_gap_v"] == own["min_gap_v"].min(axis=0)).all()
        assert (own["gap_v"][own["last_s"] == sample["last_s"]] == sample["gap_v"]).all(axis=1).any()
        for name in ("one_x", "two_x"):
            assert (sample[name][:, 0] == own[name][..., 0].max(axis=0)).all()
            assert (own[name] == sample[name]).all(axis=2).any(axis=0).all(), "not a vector that was measured"
    assert (covered[(fed["last_s"] >= start_s) & (fed["first_s"] < end_s)] == 1).all()


def test_every_span_keeps_its_peaks_and_real_vectors_within_the_size(store):
    random, fed = np.random.default_rng(1), made_records(T0 + 17, 8 * HOUR, TWO)
    cuts = [0, *sorted(random.integers(0, len(fed) - 20, 14)), len(fed) - 10, len(fed) - 5, len(fed)]
    for start, end in pairwise(cuts):
        keep(store, "R", fed.take(slice(max(start - 3, 0), end)), SMALL_MB)  # Some twice, as after a crash.
    with store.database.read() as connection:
        assert connection.scalar(sa.select(sa.func.sum(sa.func.length(tables.trend_pages.c.payload)))) < 0.2e6

    end_s = T0 + 17 + len(fed)
    spans = [(0, 2e10), (end_s - 100, end_s), (end_s - 700.5, end_s), (T0 + 500, T0 + 510), (T0 + HOUR, end_s - 400)]
    for span in (*spans, *np.sort(random.uniform(T0, end_s, (3, 2)))):
        found = read(store, *span, points=40).records
        assert 0 < len(found) <= 40
        assert_true_to(found, fed.rows, *span)
        assert not len(found.breaks())
    assert len(read(store, end_s - 100, end_s).records) == 100
    assert len(read(store, end_s - 2000, end_s - 1000, points=2000).records) == 101


def test_a_break_shows_at_every_thinning(store):
    for start_s, count in ((T0, 100), (T0 + 130, HOUR), (T0 + 5 * HOUR, HOUR)):
        keep(store, "R", made_records(start_s, count, TWO), SMALL_MB)
    expected = np.array([[99.98, 130.03], [HOUR + 129.98, 5 * HOUR + 0.03]])
    for points in (10, 2000):
        assert read(store, points=points).records.breaks() - T0 == pytest.approx(expected)


@pytest.mark.parametrize("step_s", [-30, -2 * HOUR, -10 * 365 * 86400, 70 * 365 * 86400])
def test_a_clock_that_jumps_loses_nothing(tmp_path, step_s):
    before = made_records(T0, 2 * HOUR + 100, TWO)
    before.rows["direct_pp"][[110, -20], 0] = 500, 600
    now_s = T0 + len(before)
    wrong, right = made_records(now_s + step_s, 90, TWO, seed=1), made_records(now_s + 90, 90, TWO)
    with closing(Store(f"sqlite:///{tmp_path / 'a.db'}")) as store:
        for part in (before, wrong, right):
            keep(store, "R", part, SMALL_MB)
        fed = np.concatenate([before.rows, wrong.rows, right.rows])
        for span in ((0, 2e10), (now_s + step_s, now_s + step_s + 90), (now_s - 60, now_s + 180)):
            assert_true_to(read(store, *span).records, fed, *span)


def test_probes_are_found_by_name_and_unit_and_rigs_do_not_mix(store):
    new = (("b", "µm"), TWO[0], ("a_y", "mm/s"))
    first, second = made_records(T0, 90, TWO), made_records(T0 + 90, 700, new)
    keep(store, "R", first)
    keep(store, "Other", made_records(T0, 2 * HOUR, TWO, seed=5), SMALL_MB)
    keep(store, "R", second)
    span = read(store, points=2000, probes=(*TWO, new[2]))
    direct = span.records.rows["direct_pp"]
    np.testing.assert_array_equal(direct[:90], np.c_[first.rows["direct_pp"], np.full(90, np.nan)])
    np.testing.assert_array_equal(direct[90:], second.rows["direct_pp"][:, [1, 0, 2]] * [1, np.nan, 1])
    assert set(span.probes) == set(store.trends.probes("R")) == {*TWO, *new}
    coarse = read(store, points=10).records.rows["direct_pp"]
    assert np.nanmax(coarse[:, 1]) == first.rows["direct_pp"][:, 1].max()


def test_the_trend_goes_on_in_a_copy_of_the_database(store, tmp_path):
    fed = made_records(T0, 1500, TWO)
    keep(store, "R", fed.take(slice(1000)), SMALL_MB)
    with closing(Store(f"sqlite:///{tmp_path / 'copy.db'}")) as copy:
        copy_database(store.database, copy.database)
        keep(copy, "R", fed.take(slice(1000, None)), SMALL_MB)
        assert_true_to(read(copy, points=20).records, fed.rows)
