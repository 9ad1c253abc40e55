import io
import json
import random
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from service.archive import reading
from service.archive.export import Export
from service.archive.importing import import_archive
from service.errors import ConflictError, InputError, TooLargeError
from service.store.records import Analysis
from tests.service.records import add_recorded_run, assert_same_measurements


def exported(site, run, **options):
    return b"".join(Export.of_run(site, run.id, **options).pieces())


def imported(site, content):
    return import_archive(site, io.BytesIO(content), "ben")


def repacked(content, change):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["manifest.json"])
    change(manifest, members)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in (members | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, member)
    return buffer.getvalue()


def test_a_run_arrives_whole_under_a_new_id(site, elsewhere):
    add_recorded_run(elsewhere)
    run = add_recorded_run(site, name="Läufer", notes="Line one\nline two")

    result = imported(elsewhere, exported(site, run))

    assert [(each.id, each.new) for each in result.runs] == [(2, True)]
    assert result.warnings == []
    copy = elsewhere.store.runs.get(2)
    assert copy.model_dump(exclude={"id", "recording"}) == run.model_dump(exclude={"id", "recording"})
    assert_same_measurements(elsewhere.store, copy, site.store, run)
    assert elsewhere.recording(copy.recording).read_bytes() == site.recording(run.recording).read_bytes()
    assert elsewhere.store.analyses.find(run_id=2).result == {"b": [1.5, None]}
    events = elsewhere.store.events.page(run_id=2).items
    assert [(event.kind, event.actor) for event in events] == [("imported", "ben"), ("started", "anna")]


def test_importing_again_adds_only_what_is_missing(site):
    run = add_recorded_run(site)
    site.store.analyses.add(Analysis(run_id=run.id, kind="later", inputs={}, result={}))
    whole, bare = exported(site, run), exported(site, run, recordings=False)
    site.store.analyses.delete(2)
    site.recording(run.recording).unlink()
    assert [each.code for each in Export.of_run(site, run.id).warnings] == ["recording_missing"]

    assert [each.code for each in imported(site, bare).warnings] == ["recording_missing"]
    assert [each.new for each in imported(site, whole).runs] == [False]

    assert (site.store.runs.summaries().total, site.store.analyses.page().total) == (1, 2)
    assert [path.name for path in site.recordings_dir.iterdir()] == [run.recording]


def test_a_running_run_is_not_exported(site):
    with pytest.raises(ConflictError, match="still running"):
        Export.of_run(site, add_recorded_run(site, status="running").id)


@pytest.fixture
def archive(site):
    """Of a run that is then deleted, so that the site is empty again."""
    run = add_recorded_run(site)
    content = exported(site, run)
    site.store.runs.delete(run.id)
    site.recording(run.recording).unlink()
    return content


def set_in_run(**values):
    return lambda manifest, _: manifest["runs"][0]["run"].update(values)


def set_array(name, array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return lambda _, members: members.update({f"runs/0/points/{name}.npy": buffer.getvalue()})


FAULTS = {
    "newer than": lambda manifest, _: manifest.update(version=manifest["version"] + 1),
    "has not ended": set_in_run(status="running"),
    "include 1": set_in_run(orders=[2, 3]),
    "lacks some of its points": set_in_run(point_count=9),
    "credible time": set_in_run(created_at="0001-01-01T00:00:00+09:00"),
    "not a finite number": set_in_run(profile={"rpm": float("nan")}),
    "not a known key": set_in_run(kind="import", profile={"options": {"path": "x"}}),
    "listed twice": lambda manifest, _: manifest["runs"].append(manifest["runs"][0]),
    "is missing": lambda manifest, _: manifest["runs"][0]["analyses"][0].update(kind="findings"),
    "no item named": lambda _, members: members.pop("runs/0/revolutions/rpm.npy"),
    "impossible rpm": set_array("rpm", np.full(8, np.nan)),
    "impossible mean": set_array("mean", np.full((2, 8), np.inf)),
    "impossible turns": set_array("turns", np.full(8, 2**40)),
    "differ in length": set_array("rpm", np.ones(7)),
    "wrong type or shape": set_array("rpm", np.array([{}] * 8)),
}


def assert_empty(site):
    assert site.store.runs.summaries().total == 0
    assert list(site.recordings_dir.iterdir()) == []


def test_a_faulty_archive_is_refused_with_its_fault_and_leaves_nothing(site, archive):
    for words, fault in FAULTS.items():
        with pytest.raises(InputError, match=words):
            imported(site, repacked(archive, fault))
        assert_empty(site)


def test_damage_anywhere_is_refused_or_harmless(site, archive):
    chance = random.Random(1)
    for _ in range(60):
        damaged = bytearray(archive)
        damaged[chance.randrange(len(damaged))] ^= 1 << chance.randrange(8)
        try:
            result = imported(site, damaged[: chance.choice([None, None, chance.randrange(len(damaged))])])
        except (InputError, TooLargeError):
            assert_empty(site)
        else:
            run = site.store.runs.get(result.runs[0].id)
            assert run.point_count == 8
            site.store.runs.delete(run.id)
            (site.recordings_dir / run.recording).unlink(missing_ok=True)


def test_names_in_an_archive_never_become_paths(site, archive, tmp_path):
    def misname(manifest, members):
        manifest["runs"][0]["run"]["recording"] = "../outside.tdms"
        members["recordings/../outside.tdms"] = members["../beside.txt"] = b"samples"

    run = site.store.runs.get(imported(site, repacked(archive, misname)).runs[0].id)

    assert [path for path in (tmp_path / "here").rglob("*") if path.is_file()] == [site.recordings_dir / run.recording]
    assert "outside" not in run.recording
    assert not (tmp_path / "beside.txt").exists()


def test_sizes_are_checked_before_anything_is_unpacked(site, archive, monkeypatch):
    with pytest.raises(ConflictError, match="MB of disk"):
        imported(replace(site, reserve_mb=1e12), archive)
    monkeypatch.setattr(reading, "MOST_MEASUREMENT_BYTES", 1000)
    with pytest.raises(TooLargeError, match="limit"):
        imported(site, archive)
    assert_empty(site)
