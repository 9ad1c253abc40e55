"""Advice without a job."""

import json
from pathlib import Path

import pytest

from analysis.conventions import from_polar
from service.rig.weights import WeightEntry
from tests.service.balancing.bench import true_peak_pp

DATA = Path(__file__).parents[2] / "data"


def ask(client, **body):
    return client.post("/balancing/recommendations", json=body)


def test_stored_runs_give_weights_that_work_and_the_answer_is_kept(lab, client):
    advice = ask(client, baseline=1, trials=[2, 3]).raise_for_status().json()
    lab.weights.set([WeightEntry(**each) for each in advice["weights"]], "test")
    assert true_peak_pp(lab) < 0.02 * advice["peak_before"]["amplitude_pp"]
    assert client.get(f"/balancing/recommendations/{advice['id']}").json() == advice
    (listed,) = client.get("/balancing/recommendations", params={"run_id": 1}).json()["items"]
    assert (listed["summary"], listed["prediction"]["curves"]) == (advice["summary"], None)
    assert "named twice" in ask(client, baseline=1, trials=[2, 2]).json()["detail"]
    assert ask(client, baseline=1, trials=[2]).json()["model"]["tuned"]  # The drawing stands in for plane B.


def test_a_recording_of_another_rig_gets_that_rigs_holes(lab, client):
    """An import is stored under the service's rig, whichever config its file carries."""
    planes = [{"name": name, "radius_mm": 30, "holes": 7} for name in "AB"]
    config = lab.rig.model_dump(mode="json") | {"name": "Other rig", "planes": planes}
    lab.store.runs.update(1, config=config)
    advice = ask(client, baseline=1, trials=[2, 3]).raise_for_status().json()
    assert advice["put_on"]
    assert all(each["angle_deg"] == pytest.approx((each["hole"] - 1) * 360 / 7) for each in advice["put_on"])


def test_imported_tables_of_the_finite_element_rotor_give_its_known_correction(client):
    base, a, b = (
        client.post("/imports", files={"file": (f"{name}.csv", (DATA / "fe-rotor" / f"{name}.csv").read_bytes())})
        .raise_for_status()
        .json()["id"]
        for name in ("baseline", "trial-a", "trial-b")
    )
    assert "Give each trial run's `weights`" in ask(client, baseline=base, trials=[a, b]).json()["detail"]
    trials = [
        {"run_id": run_id, "weights": [{"plane": plane, "mass_g": 6, "angle_deg": angle_deg}]}
        for run_id, plane, angle_deg in ((a, "A", 0), (b, "B", 90))
    ]
    assert "missing for plane B" in ask(client, baseline=base, trials=trials[:1], planes=["A", "B"]).json()["detail"]
    advice = ask(client, baseline=base, trials=trials).raise_for_status().json()
    found = [from_polar(each["mass"], each["angle_deg"]) for each in advice["corrections"]]
    assert found == pytest.approx(from_polar([9, 6], [245, 20]), abs=0.005)
    assert advice["warnings"] == []
    assert "has no channel" in ask(client, baseline=base, trials=[2]).json()["detail"]


def test_the_bruel_and_kjaer_case_over_rest(client):
    case = json.loads((DATA / "balancing" / "bruel-kjaer-two-plane.json").read_bytes())
    corrections = client.post("/balancing/cases", json=case).json()["corrections"]
    assert [(round(e["mass"], 3), round(e["angle_deg"], 1)) for e in corrections] == [(1.956, 237.4), (1.073, 121.1)]
