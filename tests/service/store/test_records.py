from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
import sqlalchemy as sa
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from service.errors import ConflictError, InputError, NotFoundError, UnavailableError
from service.store import migrations, tables
from service.store.database import sqlite_url
from service.store.records import Analysis, Event, Job
from service.store.store import Store
from tests.service.records import assert_same_track, made_run, made_track


def test_a_run_and_its_measurements_come_back_bit_for_bit(store):
    tracks = {"points": made_track(30), "revolutions": made_track(200, 1), "slow_roll": made_track(5, 2)}
    taken_at = datetime(2024, 6, 1, 12, 0, 0, 123456, timezone(timedelta(hours=9)))
    run = store.runs.add_whole(made_run(name="'; DROP TABLE runs; -- 转子", created_at=taken_at), tracks)

    assert run.name == "'; DROP TABLE runs; -- 转子"
    assert run.created_at == datetime(2024, 6, 1, 3, 0, 0, 123456, UTC)
    assert (run.point_count, run.min_rpm, run.max_rpm) == (30, tracks["points"].rpm.min(), tracks["points"].rpm.max())
    assert run.peak_pp == pytest.approx(2 * np.nanmax(abs(tracks["points"].vectors[:, 0])))
    for kind, track in tracks.items():
        assert_same_track(store.runs.track(run, kind), track)
        assert_same_track(store.runs.track(run, kind, skip=3), track.take(slice(3, None)))


def test_lists_are_paged_filtered_and_searched_literally(store):
    for name, rig in (("LÄUFER 1", "A"), ("100% load", "A"), ("läufer 2", "B"), ("other", "B")):
        store.runs.add(made_run(name=name, rig=rig))

    def names(**query):
        return [run.name for run in store.runs.summaries(**query).items]

    assert names(limit=2, offset=1) == ["läufer 2", "100% load"]
    assert store.runs.summaries(rig="A", limit=1).total == 2
    assert names(search="ufer") == ["läufer 2", "LÄUFER 1"]
    assert names(search="Läufer") == ["läufer 2", "LÄUFER 1"]
    assert names(search="%") == ["100% load"]
    assert names(search="_") == []


def test_deleting_a_run_takes_its_data_but_not_its_log_or_its_id(store):
    run = store.runs.add_whole(made_run(), {"points": made_track(), "revolutions": made_track()})
    store.analyses.add(Analysis(run_id=run.id, kind="any", inputs={}, result={}))
    store.events.add(Event(rig="Rig", kind="started", message="", run_id=run.id))
    job = store.jobs.add(Job(rig="Rig", kind="any", state={}))
    store.jobs.save(job.id, {"runs": [run.uid]}, [run.id, run.id])

    with pytest.raises(ConflictError, match=f"job {job.id}"):
        store.runs.delete(run.id)
    store.jobs.delete(job.id)
    store.runs.delete(run.id)

    with store.database.read() as connection:
        left = {table.name for table in tables.metadata.sorted_tables if connection.execute(table.select()).first()}
    assert left == {"events"}
    assert store.runs.add(made_run()).id > run.id
    with pytest.raises(ConflictError, match="deleted"):  # A fit that ends after its run was deleted.
        store.analyses.add(Analysis(run_id=run.id, kind="any", inputs={}, result={}))


def test_odd_values_are_refused_or_stored_alike_by_both_databases(store):
    job = store.jobs.add(Job(rig="Rig", kind="any", state={}))
    assert store.jobs.save(job.id, {"ratio": float("nan"), "text": "a\0b"}).state == {"ratio": None, "text": "a\0b"}
    with pytest.raises(InputError):
        store.jobs.update(job.id, name="\ud800")
    for impossible_id in (0, -1, 2**31, 10**30):
        with pytest.raises(NotFoundError):
            store.runs.get(impossible_id)


def test_a_run_is_stored_whole_or_not_at_all(store):
    broken = made_track(3000)
    broken.rpm[-1] = np.nan
    with pytest.raises(ConflictError):
        store.runs.add_whole(made_run(), {"points": broken})
    assert store.runs.summaries().total == 0


def test_each_migration_is_named_after_its_revision():
    scripts = ScriptDirectory.from_config(migrations.alembic_config(None)).walk_revisions()
    assert [script.revision for script in scripts][::-1] == migrations.revisions()


def test_the_migrations_build_the_schema_that_a_new_database_gets(store):
    with store.database.write() as connection:
        new = constraints(connection)
        tables.metadata.drop_all(connection)
        connection.execute(sa.text("DROP TABLE alembic_version"))
        command.upgrade(migrations.alembic_config(connection), "head")
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []
        assert constraints(connection) == new


def constraints(connection):
    """With their names, which later migrations use, and SQLite's promise never to use a number again."""
    schema = sa.inspect(connection)
    kinds = ("pk_constraint", "foreign_keys", "unique_constraints", "check_constraints", "indexes")
    found = {kind: getattr(schema, f"get_multi_{kind}")() for kind in kinds}
    if connection.dialect.name == "sqlite":
        query = "SELECT name FROM sqlite_master WHERE sql LIKE '%AUTOINCREMENT%' ORDER BY name"
        found["autoincrement"] = connection.exec_driver_sql(query).all()
    return found


def test_a_newer_schema_is_refused_and_left_alone(store, database_url):
    with store.database.write() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match=r"9999.*newer.*Upgrade"):
        Store(database_url)
    with store.database.read() as connection:
        assert connection.scalar(sa.text("SELECT version_num FROM alembic_version")) == "9999"


def test_services_that_start_together_migrate_once(database_url):
    with ThreadPoolExecutor(3) as pool:
        stores = list(pool.map(Store, [database_url] * 3))
    for each in stores:
        with closing(each):
            each.runs.add(made_run())
    with closing(Store(database_url)) as store:
        assert store.runs.summaries().total == 3


def test_a_damaged_sqlite_file_is_explained_and_left_alone(tmp_path):
    path = tmp_path / "lab.db"
    path.write_bytes(b"not a database" * 100)
    with pytest.raises(UnavailableError, match="restore a backup"):
        Store(sqlite_url(path))
    assert path.read_bytes() == b"not a database" * 100


def test_a_sqlite_file_lands_in_a_folder_of_any_name(tmp_path):
    path = tmp_path / "100%25 Läufer? #1" / "lab.db"
    path.parent.mkdir()
    Store(sqlite_url(path)).close()
    assert path.stat().st_size > 0


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://lab:hunter2@/lab?host={folder}",
        "postgresql://lab@/lab?host={folder}&password=hunter2",
        "postgresql://lab:pass@hunter2@/lab?host={folder}",
        "mysql://lab:hunter2@/lab",
        "lab:hunter2",
    ],
)
def test_no_refusal_shows_the_password(url, tmp_path):
    with pytest.raises((InputError, UnavailableError)) as refusal:
        Store(url.format(folder=tmp_path))
    assert "hunter2" not in str(refusal.value)
