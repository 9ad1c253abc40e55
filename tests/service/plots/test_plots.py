"""A shaft whose path is known in closed form, seen by probes at odd angles, in either sense of rotation."""

import io

import numpy as np
import pytest

from tests.service.bench import client_for, config_with, open_lab

RATE_HZ = 6000
PROBES_DEG = {"p": 70, "q": -40}
FORWARD_UM, BACKWARD_UM, HALF_ORDER_UM, RUNOUT_UM, LIFT_UM = 40, 15, 6, 9, 20
SLOW_RPM, FAST_RPM = 300, 3000


def centre_um(angle, sense):
    """Right + j·up at full speed; `sense` is 1 anticlockwise."""
    return FORWARD_UM * np.exp(1j * sense * angle) + BACKWARD_UM * np.exp(-1j * sense * angle + 1j)


def recording(sense):
    """Slow roll for 3 s, a ramp for 3 s, then full speed, where a forward whirl at ½X sets in after 7.5 s."""
    time_s = np.arange(9 * RATE_HZ) / RATE_HZ
    rpm = np.interp(time_s, [3, 6], [SLOW_RPM, FAST_RPM])
    angle = 2 * np.pi * np.cumsum(rpm / 60) / RATE_HZ
    share = (rpm - SLOW_RPM) / (FAST_RPM - SLOW_RPM)
    centre = share * (centre_um(angle, sense) + 1j * LIFT_UM)
    centre += (time_s > 7.5) * HALF_ORDER_UM * np.exp(0.5j * sense * angle)
    # A pulse whose falling edge is half-way down at each whole turn.
    past = (angle + np.pi) % (2 * np.pi) - np.pi
    columns = [time_s, -5 - 5 * np.clip(np.minimum(0.5 + past / 0.25, (0.8 - past) / 0.25), 0, 1)]
    for probe in np.radians(list(PROBES_DEG.values())):
        toward_um = centre.real * np.sin(probe) + centre.imag * np.cos(probe) + RUNOUT_UM * np.cos(3 * angle)
        columns.append(-10 + 7.87e-3 * toward_um)
    text = io.StringIO()
    np.savetxt(text, np.transpose(columns), "%.7f", ",", header="time_s,keyphasor,p,q", comments="")
    return text.getvalue()


@pytest.fixture(scope="module", params=["ccw", "cw"])
def plots(request, tmp_path_factory):
    probes = [{"name": name, "angle_deg": deg, "station": "A"} for name, deg in PROBES_DEG.items()]
    probes += [{"name": name, "angle_deg": deg, "station": "B"} for name, deg in {"r": 0, "s": 90}.items()]
    config = config_with(rotation=request.param, probes=probes, keyphasor={"angle_deg": 130})
    sense = 1 if request.param == "ccw" else -1
    with open_lab(tmp_path_factory.mktemp("plots"), config) as lab, client_for(lab) as client:
        form = {"keyphasor": "keyphasor", "use_rig_config": True}
        run = client.post("/imports", files={"file": ("known.csv", recording(sense))}, data=form).raise_for_status()

        def get(plot, **query):
            return client.get(f"/runs/{run.json()['id']}/plots/{plot}", params=query).raise_for_status().json()

        yield get, sense


def miss_um(orbit, sense, share=1):
    path = np.array(orbit["right"]) + 1j * np.array(orbit["up"])
    return abs(path - share * centre_um(2 * np.pi * np.arange(len(path)) / orbit["points_per_turn"], sense)).max()


def test_the_direct_orbit_is_the_shafts_path_once_runout_is_taken_off(plots):
    get, sense = plots
    (raw,), (compensated,) = (get("waveform", time_s=6.8, compensated=each)["stations"] for each in (False, True))

    assert {probe["name"]: probe["angle_deg"] for probe in raw["probes"]} == {"p": 70, "q": 320}
    assert miss_um(compensated["orbits"][0], sense) < 1
    assert miss_um(raw["orbits"][0], sense) > RUNOUT_UM


def test_filtered_orbits_grow_along_the_ramp_and_leave_other_orders_out(plots):
    get, sense = plots
    orbits = get("orbits", order=1, count=8)["stations"][0]["orbits"]

    assert len(orbits) > 2  # The ends are checked below; the rest lie on the ramp.
    for orbit in orbits:
        assert miss_um(orbit, sense, (orbit["rpm"] - SLOW_RPM) / (FAST_RPM - SLOW_RPM)) < 1.5
    for each in (orbits, get("orbits", count=8)["stations"][0]["orbits"]):
        assert (each[0]["rpm"], each[-1]["rpm"]) == pytest.approx((SLOW_RPM, FAST_RPM), rel=0.01)


def test_the_spectrum_shows_runout_at_three_times_running_speed(plots):
    scope = plots[0]("waveform", time_s=6.8)

    near = abs(np.array(scope["frequency_hz"]) - 3 * FAST_RPM / 60) < 3
    assert np.array(scope["channels"][0]["spectrum_pp"])[near].max() == pytest.approx(2 * RUNOUT_UM, rel=0.02)
    assert scope["pulses_ms"] == pytest.approx([0, 20, 40, 60], abs=0.01)


def test_the_cascade_parts_forward_from_backward_whirl(plots):
    spectra = plots[0]("cascade", count=100, compensated=True)["stations"][0]["spectra"]

    def diameter_um(spectrum, order):
        near = abs(np.array(spectrum["frequency_hz"]) - order * spectrum["rpm"] / 60) < 2
        return np.array(spectrum["amplitude_pp"])[near].max()

    found = [diameter_um(spectra[-1], order) for order in (1, -1, 0.5, -0.5, 3)]
    assert found == pytest.approx([2 * FORWARD_UM, 2 * BACKWARD_UM, 2 * HALF_ORDER_UM, 0, 0], rel=0.02, abs=0.3)


def test_the_centreline_rises_with_speed(plots):
    centreline = plots[0]("centreline")
    (station,) = centreline["stations"]

    assert centreline["reference_rpm"] == pytest.approx(SLOW_RPM, rel=0.05)
    assert np.interp(2500, station["rpm"], station["up"]) == pytest.approx(LIFT_UM * 2200 / 2700, abs=0.5)
    assert np.interp(2500, station["rpm"], station["right"]) == pytest.approx(0, abs=0.5)


def test_the_trend_follows_speed_and_order_in_time(plots):
    trend = plots[0]("trend", order=3)

    assert np.interp([2, 4.5, 7], trend["time_s"], trend["rpm"]) == pytest.approx([300, 1650, 3000], rel=0.005)
    assert np.median(trend["channels"][0]["amplitude_pp"]) == pytest.approx(2 * RUNOUT_UM, rel=0.02)


@pytest.mark.parametrize(
    ("plot", "reason"),
    [
        ("waveform", "holds no samples"),
        ("cascade", "holds no samples"),
        ("spectra", "holds no samples"),
        ("spectral-map", "holds no samples"),
        ("orbits?order=1&point=3", "no point 3"),
        ("orbits?point=1", "needs `order`"),
        ("orbits", "holds no samples"),
        ("orbits?order=2", "was not tracked"),
        ("centreline", "no gap readings"),
        ("trend", "no timed points"),
    ],
)
def test_a_table_says_why_it_cannot_give_a_plot(client, plot, reason):
    rows = "".join(f"{name},{rpm},5,{rpm / 10}\n" for name in ("d_x", "d_y") for rpm in (500, 600, 700))
    run = client.post("/imports", files={"file": ("t.csv", f"channel,rpm,amplitude_pp,phase_lag_deg\n{rows}")}).json()

    refusal = client.get(f"/runs/{run['id']}/plots/{plot}")

    assert refusal.status_code in (409, 422)
    assert reason in refusal.json()["detail"]


def peak_near(lines, sizes, place, reach):
    return np.array(sizes, float)[abs(np.array(lines) - place) <= reach].max()


def test_the_cursors_points_give_each_probes_vector_and_its_orbit(plots):
    get, sense = plots
    points = get("vectors")
    at = int(abs(np.array(points["rpm"]) - 2000).argmin())
    share = (points["rpm"][at] - SLOW_RPM) / (FAST_RPM - SLOW_RPM)
    angle, probe = np.linspace(0, 2 * np.pi, 64, endpoint=False), np.radians(PROBES_DEG["p"])
    toward = share * (centre_um(angle, sense) * np.exp(1j * probe)).imag
    z = 2 * np.mean(toward * np.exp(-1j * angle))

    (one_x,) = (each for each in points["channels"][0]["orders"] if each["order"] == 1)
    assert one_x["amplitude_pp"][at] == pytest.approx(2 * abs(z), rel=0.02)
    assert one_x["phase_lag_deg"][at] == pytest.approx(-np.degrees(np.angle(z)) % 360, abs=1)
    assert points["channels"][0]["levels"] == {"measure": "pp", "alert": 300, "trip": 450}
    assert [leg["direction"] for leg in points["legs"]] == ["up"]
    assert miss_um(get("orbits", order=1, point=at)["stations"][0]["orbits"][0], sense, share) < 1.5


def test_a_points_direct_amplitude_is_that_of_its_highest_turn(plots):
    """The whirl at ½X fills only half of the last point."""
    points, turns = (plots[0]("vectors", whole_run=each)["channels"][0] for each in (False, True))

    assert max(points["direct_pp"]) == max(turns["direct_pp"])


def test_one_probes_spectra_read_true_on_the_ramp_and_at_full_speed(plots):
    ramp, held = (plots[0]("spectra", channel="q", time_s=each) for each in (4.5, 8.3))

    assert ramp["rpm"] == pytest.approx(1650, rel=0.02)
    assert peak_near(ramp["order"], ramp["by_order_pp"], 3, 0.05) == pytest.approx(2 * RUNOUT_UM, rel=0.02)
    assert peak_near(held["order"], held["by_order_pp"], 0.5, 0.02) == pytest.approx(2 * HALF_ORDER_UM, rel=0.02)
    assert peak_near(held["frequency_hz"], held["by_frequency_pp"], 150, 1) == pytest.approx(2 * RUNOUT_UM, rel=0.02)
    assert held["turns"] > 3 * ramp["turns"]


def test_the_map_shows_the_runout_on_its_order_line_at_every_speed(plots):
    by_order, by_frequency = (plots[0]("spectral-map", axis=each, count=20) for each in ("order", "frequency"))

    assert [peak_near(by_order["lines"], row, 3, 0.05) for row in by_order["amplitude_pp"]] == pytest.approx(
        [2 * RUNOUT_UM] * len(by_order["rpm"]), rel=0.03
    )
    lines = np.array(by_frequency["lines"])
    for rpm, row in zip(by_frequency["rpm"], by_frequency["amplitude_pp"], strict=True):
        assert rpm < 1200 or lines[np.argmax(row)] == pytest.approx(rpm / 60, rel=0.04)
    assert plots[0]("spectral-map", highest_order=1e6, count=1)["lines"][-1] == RATE_HZ / 2


def test_a_recording_too_long_to_keep_in_memory_gives_the_same_plots(client, monkeypatch):
    def answers():
        upload = {"files": {"file": ("known.csv", recording(1))}, "data": {"keyphasor": "keyphasor"}}
        run_id = client.post("/imports", **upload).json()["id"]
        return [client.get(f"/runs/{run_id}/plots/{plot}?time_s=5").raise_for_status().json() for plot in plots]

    plots = ("waveform", "spectra")
    held = answers()
    monkeypatch.setattr("service.plots.signals.MOST_HELD_VALUES", 0)

    assert answers() == held
