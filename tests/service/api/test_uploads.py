"""An import in steps."""

import io
import json

import pytest

from service.files import uploads
from tests.service.bench import client_for, eventually, open_lab
from tests.service.files.rotor import run_up, saved

BARE = b"600;1.5;20\n700;2.5;30\n800;4.5;50\n"
COLUMNS = {"1": "speed", "2": {"role": "amplitude", "amplitude": "pk"}, "3": "phase"}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with open_lab(tmp_path_factory.mktemp("uploads")) as opened:
        yield opened


@pytest.fixture(scope="module")
def client(lab):
    with client_for(lab) as opened:
        yield opened


def upload(client, content=BARE):
    return f"/uploads/{client.post('/uploads', files={'file': ('run.csv', content)}).json()['id']}"


def waiting(folder):
    return [path for path in (folder / "uploads").rglob("*") if path.is_file()]


def amplitudes(client, run):
    return [each["amplitude_pp"] for each in client.get(f"/runs/{run['id']}/points").json()["channels"][0]["points"]]


def test_a_preview_stores_nothing_and_a_refused_import_keeps_the_upload(client, lab):
    def stored():
        return client.get("/runs").json()["total"], len(list(lab.recordings_dir.iterdir()))

    before, path = stored(), upload(client)
    assert "speed" in client.post(f"{path}/preview", json={}).json()["problem"]
    assert client.post(f"{path}/import", json={}).status_code == 422
    preview = client.post(f"{path}/preview", json={"columns": COLUMNS}).json()
    assert (preview["problem"], stored()) == (None, before)

    run = client.post(f"{path}/import", json=preview["options"]).json()
    assert amplitudes(client, run) == preview["channels"][0]["amplitude_pp"] == pytest.approx([3, 5, 9])
    assert client.get(f"/runs/{run['id']}/recording").content == BARE
    assert "Upload the file again" in client.post(f"{path}/import", json={}).json()["detail"]


def test_one_form_takes_the_corrections_too_and_tracking_again_keeps_them(client):
    run = client.post("/imports", files={"file": BARE}, data={"columns": json.dumps(COLUMNS)}).json()
    again = client.post(f"/runs/{run['id']}/retrack", json={"unit": "mil"}).json()
    assert amplitudes(client, run) == amplitudes(client, again) == pytest.approx([3, 5, 9])
    assert "is not JSON" in client.post("/imports", files={"file": BARE}, data={"columns": "1=speed"}).json()["detail"]


def test_a_renamed_channel_still_has_its_waveform(client):
    path = upload(client, saved(io.BytesIO(), run_up(2)).getvalue())
    run = client.post(f"{path}/import", json={"columns": {"x": {"channel": "DE", "unit": "mil"}, "y": "ignore"}}).json()
    (channel,) = client.get(f"/runs/{run['id']}/plots/waveform").json()["channels"]
    assert (channel["name"], channel["unit"]) == ("DE", "mil")


def test_only_the_latest_used_uploads_are_kept(client, lab):
    first, second = upload(client), upload(client)
    for _ in range(uploads.MOST_UPLOADS):
        assert client.post(f"{first}/preview", json={}).status_code == 200
        upload(client)
    assert len(waiting(lab.data_dir)) == uploads.MOST_UPLOADS
    assert client.post(f"{second}/preview", json={}).status_code == 404


def test_uploads_go_when_they_expire_and_after_a_crash(tmp_path, monkeypatch):
    crashed = uploads.Uploads(tmp_path / "uploads")
    crashed.add(io.BytesIO(BARE), "a.csv")
    restarted = uploads.Uploads(tmp_path / "uploads")
    assert waiting(tmp_path) == []
    crashed.close()
    monkeypatch.setattr(uploads, "KEPT_S", 0.01)
    path = restarted.add(io.BytesIO(BARE), "a.csv").path
    eventually(lambda: not path.exists())
