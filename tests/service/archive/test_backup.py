import os
import time
from datetime import timedelta
from pathlib import Path

import pytest

from service.archive.backup import back_up, find_backup, restore
from service.archive.retention import prune, pruning
from service.errors import ConflictError, InputError
from service.store import copying, tables
from service.store.records import Job, MountedWeight, now
from tests.service.bench import eventually
from tests.service.records import add_recorded_run, made_run


def rows_of(site):
    with site.store.database.read() as connection:
        return {
            table.name: connection.execute(table.select().order_by(*table.primary_key)).all()
            for table in tables.metadata.sorted_tables
        }


def add_job(site, run):
    job = site.store.jobs.add(Job(rig="Rig", kind="any", state={}))
    return site.store.jobs.save(job.id, {"run": run.uid}, [run.id])


def test_a_backup_restores_every_row_and_file_into_either_database(site, elsewhere, tmp_path):
    site.store.rigs.register("Rig")
    site.store.rigs.set_weights("Rig", [MountedWeight(plane="A", mass_g=0.8, angle_deg=90)])
    first, second, deleted = (add_recorded_run(site) for _ in range(3))
    add_job(site, second)
    site.store.runs.delete(deleted.id)

    back_up(site, tmp_path / "backup")
    path = find_backup(tmp_path / "backup")
    untouched = path.read_bytes()
    restored = restore(elsewhere, path, "anna")

    assert (restored.run_count, [each.code for each in restored.warnings]) == (2, ["check_weights"])
    rows = rows_of(elsewhere)
    assert rows["events"].pop().kind == "restored"
    assert rows == rows_of(site)
    for run in (first, second):
        assert elsewhere.recording(run.recording).read_bytes() == site.recording(run.recording).read_bytes()
    assert add_recorded_run(elsewhere).id == deleted.id + 1
    assert path.read_bytes() == untouched


def test_later_backups_copy_only_what_grew_and_keep_the_earlier_ones(site, tmp_path):
    folder = tmp_path / "backup"
    _, going = add_recorded_run(site), add_recorded_run(site, status="running")
    first = back_up(site, folder)
    with site.recording(going.recording).open("ab") as file:
        file.write(b"more")
    second = back_up(site, folder)

    assert (first.recordings_copied, second.recordings_copied) == (2, 1)
    assert (folder / "recordings" / going.recording).read_bytes().endswith(b"more")
    assert find_backup(folder) == Path(second.database_file)
    assert {path.name for path in folder.iterdir()} == {
        "recordings",
        *(Path(each.database_file).name for each in (first, second)),
    }


def test_a_backup_sees_one_moment_while_the_service_writes(site, tmp_path, monkeypatch):
    add_recorded_run(site)
    last_id = copying._last_id

    def with_a_write_between_tables(*arguments):
        add_recorded_run(site)
        return last_id(*arguments)

    monkeypatch.setattr(copying, "_last_id", with_a_write_between_tables)
    assert back_up(site, tmp_path / "backup").run_count == 1
    assert site.store.runs.summaries().total > 2


def test_a_restore_never_overwrites(site, tmp_path):
    add_recorded_run(site)
    with pytest.raises(InputError, match="no backup"):
        find_backup(tmp_path / "here")
    back_up(site, tmp_path / "backup")
    before = rows_of(site)
    with pytest.raises(ConflictError, match="already in use"):
        restore(site, find_backup(tmp_path / "backup"), "anna")
    assert rows_of(site) == before


def add_old_run(site, **changes):
    run = add_recorded_run(site, created_at=now() - timedelta(days=40), **changes)
    age(site.recording(run.recording))
    return run


def age(path):
    path.touch()
    os.utime(path, (time.time() - 40 * 86400,) * 2)


def test_pruning_takes_only_old_recordings_that_nothing_needs(site):
    old, in_job, tracked_again = (add_old_run(site) for _ in range(3))
    add_job(site, in_job)
    site.store.runs.add(made_run(recording=tracked_again.recording))
    add_old_run(site, status="running")
    add_recorded_run(site)
    add_recorded_run(site, created_at=old.created_at)  # Just come from an archive.
    age(site.recordings_dir / "stray.tdms")
    before = set(site.recordings_dir.iterdir())

    assert prune(site, 50).files == []
    assert prune(site, 30, dry_run=True).files == [old.recording]
    pruned = prune(site, 30, actor="anna")

    assert before - set(site.recordings_dir.iterdir()) == {site.recordings_dir / old.recording}
    assert [each.code for each in pruned.warnings] == ["orphans"]
    assert site.store.events.find(kind="pruned").actor == "anna"
    assert len(site.store.runs.track(old, "revolutions")) == 40
    assert prune(site, 30, orphans=True).files == ["stray.tdms"]


def test_a_service_prunes_by_itself_only_when_told(site):
    old = add_old_run(site)
    with pruning(site, None):
        pass
    assert site.recording(old.recording)
    with pruning(site, 30):
        eventually(lambda: site.recording(old.recording) is None)
