import pytest

from analysis.conventions import amplitude_pp, lag_deg
from analysis.criticals import identify
from analysis.criticals.following import follow_modes
from tests.service.bench import SHORT_RAMP, client_for, config_with, eventually, open_lab, take_run
from tests.service.records import made_run, made_track

PROBES = [{"name": name, "station": "A", "angle_deg": deg} for name, deg in (("x", 45), ("y", -45))]
CONFIG = config_with(probes=PROBES, simulator={"sample_rate_hz": 4000})
WEIGHT = {"plane": "A", "hole": 13, "mass_g": 0.5}


def history(client, **query):
    def ready():
        found = client.get("/rig/history", params=query).raise_for_status().json()
        return not found["pending"] and found

    return eventually(ready)


def test_the_history_follows_the_rotor_and_fits_no_run_twice(tmp_path, monkeypatch):
    fits = []
    monkeypatch.setattr("service.runs.modal_fit.identify", lambda *a, **k: fits.append(1) or identify(*a, **k))
    with open_lab(tmp_path, CONFIG) as lab, client_for(lab) as client:
        truth = lab.devices.simulator.truth
        take_run(lab, SHORT_RAMP)
        client.post("/runs/1/identifications", json={})
        client.put("/rig/weights", json={"weights": [WEIGHT]})
        take_run(lab, SHORT_RAMP)
    with open_lab(tmp_path, CONFIG) as lab, client_for(lab) as client:
        found = history(client)
        client.post("/runs/2/identifications", json={})
    with open_lab(tmp_path, CONFIG) as lab, client_for(lab) as client:
        assert client.get("/rig/history").json() == found
        compensated = client.get("/runs/1/peaks").json()["compensated"]["channels"]
        peak_pp = lab.store.runs.get(1).peak_pp
        assert client.delete("/runs/2").status_code == 204
        assert history(client)["total"] == 1
    assert len(fits) == 2

    second, first = found["items"]
    assert (first["weights_put_on"], second["weights_put_on"][0]["hole"], second["weights_taken_off"]) == ([], 13, [])
    for run in (first, second):
        for number, (mode, true) in enumerate(zip(run["figures"]["modes"], truth.modes[:2], strict=True), 1):
            assert (mode["number"], mode["rpm"]) == (number, pytest.approx(true.rpm, rel=0.003))
            assert mode["damping_ratio"] == pytest.approx(true.damping_ratio, rel=0.1)
            assert mode["rpm_ci95"][0] < mode["rpm"] < mode["rpm_ci95"][1]
    probes = first["figures"]["probes"]
    assert max(each["peak_pp"] for each in probes) == pytest.approx(peak_pp)
    runout = truth.vectors_um(250, runout=True)[0]
    assert probes[0]["slow_roll_pp"] == pytest.approx(amplitude_pp(runout), rel=0.03)
    assert probes[0]["slow_roll_phase_lag_deg"] == pytest.approx(lag_deg(runout), abs=2)
    assert [each["compensated_peak_pp"] for each in probes] == [each["amplitude_pp"] for each in compensated]


def test_weights_are_compared_across_pages_and_imports_and_other_rigs_stay_out(database_url, tmp_path):
    weight = WEIGHT | {"angle_deg": 270}
    with open_lab(tmp_path, CONFIG, database_url=database_url) as lab, client_for(lab) as client:
        for changes in ({"weights": [weight]}, {"kind": "import"}, {"rig": "Other"}, {}, {"status": "running"}):
            lab.store.runs.add_whole(made_run(**{"rig": lab.rig.name} | changes), {"points": made_track(3)})
        found = history(client, limit=1)
        (run,) = found["items"]
        assert (found["total"], run["id"], run["weights_taken_off"]) == (2, 4, [weight])
        assert (run["figures"]["modes"], bool(run["figures"]["no_modes"])) == ([], True)
        changed = [(each["id"], len(each["weights_taken_off"])) for each in history(client, imports=True)["items"]]
        assert changed == [(4, 1), (2, 0), (1, 0)]


def test_a_mode_keeps_its_number_while_it_drifts_past_where_its_neighbour_was():
    runs = [[1740 * 0.97**step, 1830 * 0.97**step] for step in range(8)]
    assert follow_modes([[], [4400], *runs, [900, 4300]]) == [[], [4], *[[2, 3]] * 8, [1, 4]]
