import numpy as np
import pytest

from service.config.load import load_config, sample_path
from service.files import FileOptions, load_measurement, recordings
from service.points import points_document
from tests.daq.files import samples
from tests.service.files import rotor
from tests.service.files.rotor import assert_same_channels, run_up, saved, vector, vectors_of


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("track") / "run.npz", run_up())


def codes(document):
    return {warning["code"] for warning in document["warnings"]}


@pytest.mark.parametrize("kind", samples.FORMATS)
def test_every_format_gives_the_known_vector(rotorscope, tmp_path, kind):
    document = rotorscope("track", samples.save(tmp_path, kind, samples.signals()), "--keyphasor", "CH1", "--json").json
    ((point,),) = (channel["points"] for channel in document["channels"])
    assert point["rpm"] == pytest.approx(samples.RPM, rel=1e-5)
    assert point["amplitude_pp"] == pytest.approx(samples.AMPLITUDE_PP, rel=1e-3)
    assert point["phase_lag_deg"] == pytest.approx(samples.LAG_DEG, abs=0.1)
    assert point["flags"] == []


@pytest.mark.parametrize(("words", "count"), [(["--per-rev"], 346), (["--step", 20], 130)])
def test_a_run_up_matches_its_closed_form(rotorscope, recording, words, count):
    result = rotorscope("track", recording, "--keyphasor", "key", *words, "--json")
    x, y = result.json["channels"]
    assert (x["name"], y["name"], x["unit"], result.json["warnings"]) == ("x", "y", "", [])
    assert len(x["points"]) == pytest.approx(count, rel=0.1)
    rpm, time_s = (np.array([point[key] for point in x["points"]]) for key in ("rpm", "time_s"))
    np.testing.assert_allclose(rpm, rotor.FROM_RPM + rotor.RATE_RPM_S * time_s, atol=0.5)
    np.testing.assert_allclose(vectors_of(x["points"]), vector(rpm), rtol=0.01, atol=0.01)
    np.testing.assert_allclose(vectors_of(y["points"]), -1j * vector(rpm), rtol=0.01, atol=0.01)


def test_people_get_a_table(rotorscope, recording):
    result = rotorscope("track", recording, "--keyphasor", "key", "--channels", "x")
    assert "x, in the file's own unit" in result.out
    assert "a step of 25 rpm" in result.out


def test_a_caller_in_python_is_told_how_far_the_tracking_is(recording, monkeypatch):
    monkeypatch.setattr(recordings, "_PROGRESS_EVERY_S", -1)
    load_measurement(recording, FileOptions(keyphasor="key"), progress=(told := []).append)
    assert told[-1].endswith("100%")


@pytest.mark.parametrize("words", [["--per-rev", "--orders", 0.5, 2], ["--step", 25]])
def test_the_table_reads_back_whole(rotorscope, tmp_path, words):
    key, x, y = run_up(6).values()
    key[20_000:20_400] = -9
    path = saved(tmp_path / "run.npz", {"key": key, "=1+1 (µm)": x, "#2, 'größe' (m/s²)": y, "7": x, "Total": x})
    table = tmp_path / "points.csv"
    document = rotorscope("track", path, "--keyphasor", "key", "--csv", table, *words, "--json").json
    assert "keyphasor_repaired" in codes(document)
    assert "\n'=1+1," in table.read_text("utf-8")
    again = load_measurement(table, FileOptions())
    assert again.warnings == []
    assert_same_channels(points_document(again.points, again.units).model_dump()["channels"], document["channels"])


def test_identify_gives_the_same_answer_from_the_table_as_from_the_recording(rotorscope, recording, tmp_path):
    rotorscope("track", recording, "--keyphasor", "key", "--per-rev", "--csv", tmp_path / "points.csv")
    # The signal is a steady-state response, however fast its speed changes.
    (direct,) = rotorscope("identify", recording, "--keyphasor", "key", "--steady", "--json").json["modes"]
    (tabled,) = rotorscope("identify", tmp_path / "points.csv", "--steady", "--json").json["modes"]
    assert tabled["rpm"] == pytest.approx(direct["rpm"], rel=1e-6)
    assert (tabled["rpm"], tabled["damping_ratio"]) == pytest.approx((rotor.CRITICAL_RPM, rotor.DAMPING), rel=3e-3)


def test_slow_roll_is_subtracted_on_request_and_reported(rotorscope, tmp_path):
    path = saved(tmp_path / "bent.npz", run_up(6, runout=4j))
    document = rotorscope("track", path, "--keyphasor", "key", "--slow-roll", "--per-rev", "--json").json
    points = document["channels"][0]["points"]
    np.testing.assert_allclose(vectors_of(points), vector([point["rpm"] for point in points]), atol=0.1)
    assert vectors_of(document["slow_roll"])[0] == pytest.approx(4j, abs=0.05)


def test_a_config_turns_volts_into_micrometres(rotorscope, tmp_path):
    config = sample_path("simulated.toml")
    rig = load_config(config).rig
    key, x, _ = run_up(4).values()
    volts = (x - 300) * rig.probes[0].sensitivity_v_mm / 1000 - 10
    path = saved(tmp_path / "volts.npz", {rig.keyphasor.name: key, rig.probes[0].name: volts})
    document = rotorscope("track", path, "--config", config, "--per-rev", "--json").json
    (channel,) = document["channels"]
    assert (channel["unit"], codes(document)) == ("µm", {"left_out"})
    assert vectors_of(channel["points"])[-1] == pytest.approx(vector(channel["points"][-1]["rpm"]), rel=0.01)


def test_a_logged_speed_is_no_probe_unless_it_is_asked_for(rotorscope, tmp_path):
    channels = run_up(2)
    path = saved(tmp_path / "logged.npz", channels | {"Speed_rpm": channels["x"]})
    for words, names in [([], ["x", "y"]), (["--channels", "speed_rpm"], ["Speed_rpm"])]:
        document = rotorscope("track", path, "--keyphasor", "key", *words, "--json").json
        assert [channel["name"] for channel in document["channels"]] == names
        assert ("left_out" in codes(document)) == (not words)


def test_samples_that_are_not_finite_spoil_only_their_own_channel(rotorscope, tmp_path):
    channels = run_up(6)
    channels["x"][9000:9010], channels["x"][20_000] = np.nan, np.inf
    path = saved(tmp_path / "holes.npz", channels | {"dead": np.full_like(channels["x"], np.nan)})
    document = rotorscope("track", path, "--keyphasor", "key", "--per-rev", "--json").json
    x, y, dead = (channel["points"] for channel in document["channels"])
    assert (len(y) - len(x), dead) == (2, [])
    assert "missing_samples" in codes(document)
    np.testing.assert_allclose(vectors_of(x), vector([point["rpm"] for point in x]), rtol=0.01, atol=0.02)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "--keyphasor, one of: key, x, y"),
        (["--keyphasor", "tacho"], "no channel 'tacho'. Choose from 'key', 'x', 'y'"),
        (["--keyphasor", "x", "--channels", "key"], "'x'"),
        (["--keyphasor", "key", "--channels", "key"], "no channel besides the keyphasor"),
        (["--keyphasor", "key", "--slow-roll-range", 1, 2], "Choose another slow-roll range"),
    ],
)
def test_bad_input_exits_2_with_one_message_that_names_the_file(rotorscope, recording, words, message):
    result = rotorscope("track", recording, *words, "--json")
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert f"{recording}: " in result.err
    assert message in result.err


def test_wrong_paths_and_options_are_refused_before_any_work(rotorscope, recording, tmp_path):
    before = recording.read_bytes()
    for words, message in [
        ([tmp_path / "absent.csv"], "absent.csv: No such file"),
        ([recording, "--csv", recording], "would overwrite an input"),
        ([recording, "--csv", tmp_path / "absent" / "out.csv"], "there is no folder"),
        ([recording, "--step", 10, "--per-rev"], "exclude each other"),
        ([recording, "--rate", "nan"], "not a number"),
    ]:
        result = rotorscope("track", *words, "--keyphasor", "key")
        assert (result.status, message in result.err) == (2, True), result.err
    assert recording.read_bytes() == before


def test_the_measured_coast_downs_give_the_published_medians(rotorscope, outside_data):
    points = []
    for path in sorted((outside_data / "recordings" / "prism-coastdown").glob("*.csv")):
        (channel,) = rotorscope("track", path, "--keyphasor", "tacho", "--rate", 952, "--per-rev", "--json").json[
            "channels"
        ]
        assert channel["unit"] == "counts"
        points += channel["points"][5:]  # The first turns hold the switch-off transient.
    for rpm, size, lag_deg in [(3050, 1814, 341), (3750, 3042, 9), (4350, 2634, 26)]:
        near = vectors_of([point for point in points if abs(point["rpm"] - rpm) < 50])
        ratios = near / (size / 2 * np.exp(-1j * np.radians(lag_deg)))
        assert np.median(np.abs(ratios)) == pytest.approx(1, abs=0.03)
        assert np.median(np.angle(ratios, deg=True)) == pytest.approx(0, abs=3)
