"""Two runs side by side through REST: closed forms, a finite-element rotor and measured recordings."""

from pathlib import Path

import numpy as np
import pytest

from tests.service.bench import client_for, open_lab

FE_ROTOR = Path(__file__).parents[2] / "data" / "fe-rotor"
PRISM = {"keyphasor": "tacho", "rate_hz": 952}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with open_lab(tmp_path_factory.mktemp("comparison")) as lab, client_for(lab) as opened:
        yield opened


def imported(client, source, **options):
    file = (source.name, source.read_bytes()) if isinstance(source, Path) else ("table.csv", source)
    return client.post("/imports", files={"file": file}, data=options).raise_for_status().json()["id"]


def table(unit="um", scale=1.0, critical_rpm=1800, phase=True):
    rpm = np.arange(900, 2800, 20.0)
    z = scale * 10 / ((critical_rpm / rpm) ** 2 - 1 + 0.06j * critical_rpm / rpm)
    z += scale * np.random.default_rng(critical_rpm).normal(0, 0.3, (len(rpm), 2)) @ [1, 1j]
    rows = [
        (speed, 2 * abs(each), -np.degrees(np.angle(each)) % 360)[: 2 + phase]
        for speed, each in zip(rpm, z, strict=True)
    ]
    header = f"rpm,amplitude_pp ({unit})" + ",phase_lag_deg" * phase
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def vectors(curve):
    return np.array(curve["amplitude_pp"], float) * np.exp(-1j * np.radians(np.array(curve["phase_lag_deg"], float)))


def compare(client, what, run, reference, **query):
    return client.get(f"/runs/{run}/{what}", params={"reference_id": reference, **query})


def test_the_difference_of_a_trial_run_is_that_of_its_rows(client):
    paths = [FE_ROTOR / name for name in ("trial-a.csv", "baseline.csv")]
    ids = [imported(client, path) for path in paths]
    trial, baseline = (client.get(f"/runs/{each}/points").json()["channels"][2] for each in ids)
    expected = [
        vectors(after) - vectors(before) for after, before in zip(trial["points"], baseline["points"], strict=True)
    ]

    (leg,) = compare(client, "difference", *ids, channel=trial["name"]).json()["legs"]

    speeds = [point["rpm"] for point in trial["points"]]
    assert len(leg["rpm"]) > 0.7 * len(speeds)
    assert vectors(leg["difference"]) == pytest.approx(np.interp(leg["rpm"], speeds, expected), rel=0.002)


def test_mil_is_converted_but_other_quantities_and_units_are_refused(client):
    reference = imported(client, table())
    found = compare(client, "difference", imported(client, table("mil", 1.5 / 25.4)), reference).json()

    assert found["unit"] == "µm"
    assert vectors(found["legs"][0]["difference"]) == pytest.approx(0.5 * vectors(found["legs"][0]["reference"]))
    for other, reason in [
        (table("mm/s"), "measures velocity"),
        (table("V"), "is in V"),
        (table(phase=False), "no phase"),
    ]:
        refusal = compare(client, "difference", imported(client, other), reference)
        assert (refusal.status_code, reason in refusal.json()["detail"]) == (422, True)


def test_a_run_that_is_stored_compensated_says_so_and_loses_its_slow_roll_once(client):
    raw, stored = imported(client, table()), imported(client, table(), slow_roll=True, slow_roll_to_rpm=950)
    plain, first, again = (
        client.get(f"/runs/{run}/plots/vectors", params={"compensated": asked}).json()
        for run, asked in ((raw, False), (stored, False), (stored, True))
    )

    assert (plain["compensated"], first["compensated"], again == first) == (False, True, True)
    assert "Compensate both" in compare(client, "difference", stored, raw).json()["detail"]


def test_a_known_shift_lies_in_its_interval_and_nothing_is_stored(client):
    reference, softer = imported(client, table()), imported(client, table(critical_rpm=1782))

    (shift,) = compare(client, "shifts", softer, reference).json()["shifts"]

    assert shift["shift_ci95"][0] < -18 < shift["shift_ci95"][1] < 0
    assert (shift["significant"], shift["shift_percent"]) == (True, pytest.approx(-1, abs=0.05))
    assert client.get(f"/runs/{softer}/identifications").json()["total"] == 0


def test_the_measured_rig_has_the_same_criticals_up_and_down_but_no_difference(client, outside_data):
    up, down = (imported(client, outside_data / "lab-rig" / f"run-{way}.npz") for way in ("up", "down"))

    shifts = compare(client, "shifts", down, up).json()["shifts"]

    assert [each["run"]["rpm"] for each in shifts] == pytest.approx([612, 1028], rel=0.01)
    assert all(-1.2 < each["shift_percent"] < 0 for each in shifts)
    assert "same direction" in compare(client, "difference", down, up).json()["detail"]


def test_the_measured_trial_weight_has_its_published_effect(client, outside_data):
    baseline, trial = (
        imported(client, outside_data / "lab-rig" / f"steady-{each}.npz") for each in ("baseline", "trial")
    )
    expected = vectors({"amplitude_pp": [7.047, 8.349], "phase_lag_deg": [196.3, 208.0]}) @ [1, -1]

    (leg,) = compare(client, "difference", trial, baseline).json()["legs"]

    assert (leg["direction"], vectors(leg["difference"])) == ("steady", pytest.approx([expected], rel=0.03))
    hold = client.get(f"/runs/{baseline}/plots/vectors").json()
    assert (len(hold["rpm"]) > 5, hold["legs"][0]["direction"]) == (True, "steady")
    assert "at one speed" in compare(client, "shifts", trial, baseline).json()["run"]["problem"]


def test_measured_repeats_differ_little(client, outside_data):
    ids = [imported(client, outside_data / f"recordings/prism-coastdown/{n}.csv", **PRISM) for n in (160, 141)]

    # The fit of the second is 200 rpm too high, although the curves lie on each other.
    (shift,) = compare(client, "shifts", *ids).json()["shifts"]
    assert not shift["significant"]
    assert shift["contradicted"] == (shift["shift_ci95"][1] < 0)
    (leg,) = compare(client, "difference", *ids).json()["legs"]

    assert leg["direction"] == "down"
    assert np.nanmedian(abs(vectors(leg["difference"])) / abs(vectors(leg["reference"]))) < 0.15


def test_the_order_spectrum_of_one_measured_accelerometer_gives_its_known_1x(client, outside_data):
    run = imported(client, outside_data / "lab-rig" / "steady-baseline.npz")

    found = client.get(f"/runs/{run}/plots/spectra", params={"time_s": 2.5}).json()

    assert max(filter(None, found["by_order_pp"])) == pytest.approx(8.349, rel=0.03)
    assert found["order"][np.nanargmax(np.array(found["by_order_pp"], float))] == pytest.approx(1, abs=0.02)
