"""The names on a report, and the peaks that it shares with the job."""

import re

import pytest

from tests.service.balancing.bench import follow, new_job, quick_config
from tests.service.bench import SHORT_RAMP, client_for, open_lab
from tests.service.report.test_reports import MARKUP, Page, upload

NAMES = {"rotor_serial": MARKUP, "operator": "A. Novák", "approved_by": "M. Ito"}
RAMP = SHORT_RAMP | {"rate_rpm_s": 1200}


def test_a_job_and_its_run_agree_and_their_sign_off_survives_an_archive_but_not_another_run(tmp_path):
    with open_lab(tmp_path / "here", quick_config()) as lab, client_for(lab) as client:
        job = follow(lab, new_job(lab, profile=RAMP), until=lambda job: job.before)
        peaks, listed = client.get("/runs/1/peaks").json(), client.get("/runs").json()["items"][0]
        signed = client.put("/jobs/1/sign-off", json=NAMES).json()
        client.put("/runs/1/sign-off", json={"operator": "B. Okafor"}).raise_for_status()
        approved, archive = Page(client.get("/jobs/1/report?unit=mil").text).text, client.get("/jobs/1/archive").content
        follow(lab, job, until=lambda job: len(job.runs) == 2 and job.next_step.action != "wait")
        outdated = Page(client.get("/jobs/1/report").text).text

    assert peaks["compensated"]["largest"]["amplitude_pp"] == pytest.approx(job.peak_before_pp)
    assert peaks["uncompensated"]["largest"]["amplitude_pp"] == pytest.approx(listed["peak_pp"])
    assert listed["peak_pp"] != pytest.approx(job.peak_before_pp, rel=0.005)
    assert f"{job.peak_before_pp / 25.4:#.3g} mil pp" in approved
    assert re.findall(r".{20}(?:µm|`).", approved) == []
    assert f"{MARKUP} Rotor serial number A. Novák Operator" in approved
    assert f"M. Ito Approved by {signed['approved_at'][:10]}" in approved
    assert ("needs a new approval" in outdated, "M. Ito Approved by" in outdated) == (True, False)

    with open_lab(tmp_path / "there", quick_config()) as lab, client_for(lab) as client:
        client.post("/archives", files={"file": archive}).raise_for_status()
        assert client.get("/balancing/jobs/1").json()["sign_off"] == signed
        assert client.get("/runs/1").json()["sign_off"]["operator"] == "B. Okafor"


def test_an_import_is_not_headed_with_the_rig_and_says_when_it_is_compensated(client):
    rows = (f"{rpm},{10 + 20 * rpm**2 / (9000**2 - rpm**2)},0" for rpm in range(100, 2000, 20))
    table = "\n".join(["rpm,amplitude_pp,phase_lag_deg", *rows])
    run_id = upload(client, table, unit="um", slow_roll_from_rpm=90, slow_roll_to_rpm=200)

    text = Page(client.get(f"/runs/{run_id}/report").text).text

    assert client.get("/runs").json()["items"][0]["compensated"] is True
    assert all(words in text for words in ("· Imported file ·", "Peak 1X, compensated 1.01 µm pp", "Signature"))
    assert "track it again without “Subtract the slow roll”" in text
    assert not any(words in text for words in ("Simulated rig", "uncompensated", "`"))
