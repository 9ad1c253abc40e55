"""`load`, `track` and `balance` give the command line's answers, and show them."""

import argparse
import inspect
import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import rotorscope as rs
from analysis import AnalysisError
from analysis.criticals import fit_jeffcott, identify
from daq.files import read_table
from hil_sim import SimulatedRig, SimulatorSettings, record_ramp
from service.cli.arguments import file_commands
from service.config.load import sample_path
from service.criticals import IdentifyRequest
from service.files import FileOptions
from service.notebook.options import _as_fields, request_of

DATA = Path(__file__).resolve().parents[2] / "data"
BALDA, FE_ROTOR = DATA / "balda-rundown.csv", DATA / "fe-rotor"
SHAFT = {"span_mm": 400, "diameter_mm": 12, "modulus_gpa": 200}


@pytest.fixture(scope="module")
def found():
    return rs.load(BALDA, quantity="displacement").identify(range_rpm=np.array([600, 1400]))


@pytest.fixture(scope="module")
def signals():
    recording = record_ramp(SimulatedRig(SimulatorSettings(sample_rate_hz=4000)), 1400, 2200, 400)
    return dict(zip(recording.names, recording.volts, strict=True))


@pytest.fixture
def one_mode(tmp_path):
    """A table of a mode at 1800 rpm with a damping ratio of 0.05, whose channel has the name that is given."""

    def write(channel="probe", columns=("re", "im")):
        ratio = np.arange(1000, 2600, 50) / 1800
        z = ratio**2 / (1 - ratio**2 + 0.1j * ratio)
        values = {"re": z.real, "im": z.imag, "amplitude_pp": 2 * abs(z)}
        rows = zip(1800 * ratio, *(values[name] for name in columns), strict=True)
        lines = [",".join(["channel", "rpm", *columns]), *(",".join([channel, *map(str, row)]) for row in rows)]
        (path := tmp_path / "table.csv").write_text("\n".join(lines), encoding="utf-8")
        return path

    return write


def test_identify_gives_the_command_lines_json_and_text(rotorscope, found):
    command = ("identify", BALDA, "--range", 600, 1400, "--quantity", "displacement")
    assert found.to_dict() == rotorscope(*command, "--curves", "--json").json
    assert f"{found}\n" == rotorscope(*command).out
    assert [row["rpm"] for row in found.records()] == pytest.approx([681.4, 998.6, 1055.1], rel=0.003)


def test_a_recording_and_its_arrays_give_the_command_lines_points(rotorscope, signals, tmp_path):
    np.savez(path := tmp_path / "run.npz", **signals)
    options = {"keyphasor": "keyphasor", "rate_hz": 4000, "config": sample_path(), "channels": "a_y"}
    words = ["track", path, "--keyphasor", "keyphasor", "--rate", 4000, "--config", sample_path(), "--channels", "a_y"]
    run = rs.load(path, **options)
    assert run.units == {"a_y": "µm"}
    assert run.points().to_dict() == rotorscope(*words, "--json").json
    assert rs.track(signals, **options).points(per_rev=True).to_dict() == rotorscope(*words, "--per-rev", "--json").json
    run.save_csv(tmp_path / "run.csv")
    assert rs.load(tmp_path / "run.csv").records() == [pytest.approx(each) for each in run.records()]


def test_stress_gives_the_command_lines_json(rotorscope):
    flags = [word for key, value in SHAFT.items() for word in (f"--{key.replace('_', '-')}", value)]
    stress = rs.load(FE_ROTOR / "baseline.csv").stress("inboard_x", "inboard_y", **SHAFT)
    words = ["stress", FE_ROTOR / "baseline.csv", "--x", "inboard_x", "--y", "inboard_y", *flags, "--json"]
    assert stress.to_dict() == rotorscope(*words).json
    assert "20 of 336 rows" in str(stress)
    assert list(stress.plot_stress().axes[1].lines[0].get_ydata()) == [r["alternating_mpa"] for r in stress.records()]
    assert len(stress.plot_orbits().axes[0].get_xticks()) == 7


def test_loaded_runs_balance_as_their_case_file_does(rotorscope):
    baseline, a, b = (rs.load(FE_ROTOR / f"{name}.csv") for name in ("baseline", "trial-a", "trial-b"))
    result = rs.balance(baseline, [(a, {"A": "6@0"}), (b, {"B": (6, 90)})])
    assert result.to_dict() == rotorscope("balance", FE_ROTOR / "case.json", "--json").json
    weights = [value for row in result.records() for value in (row["mass"], row["angle_deg"])]
    assert weights == pytest.approx([9, 245, 6, 20], abs=0.01)


def test_a_case_may_be_a_file_a_dictionary_or_typed_readings(rotorscope):
    path = DATA / "balancing" / "bruel-kjaer-two-plane.json"
    case, expected = json.loads(path.read_text(encoding="utf-8")), rotorscope("balance", path, "--json").json
    baseline, *trials = case["runs"]
    pairs = np.array([[float(part) for part in text.split("@")] for text in baseline["readings"]])
    typed = rs.balance(pairs, [(run["readings"], run["weights"]) for run in trials])
    assert rs.balance(path).to_dict() == rs.balance(case).to_dict() == typed.to_dict() == expected
    mirrored = rs.balance(path, conventions={"weight_angles": "with_rotation"})
    assert mirrored.corrections[0].shown_angle_deg == pytest.approx(360 - 237.4, abs=0.1)


def test_every_reading_option_is_a_keyword_of_load():
    assert set(FileOptions.model_fields) < set(inspect.signature(rs.load).parameters)


def test_the_name_of_every_flag_that_reads_or_fits_a_file_is_understood():
    parser = argparse.ArgumentParser(add_help=False)
    file_commands.identify(parser)
    flags = {flag[2:].replace("-", "_") for action in parser._actions for flag in action.option_strings}
    for name in flags - {"config", "slow_roll_file"}:
        fields = [
            _as_fields(name, [1, 2], each).keys() <= each.model_fields.keys() for each in (FileOptions, IdentifyRequest)
        ]
        assert any(fields), name
    assert request_of(FileOptions, {"rate": 952, "slow_roll_range": (200, 400)}) == FileOptions(
        rate_hz=952, slow_roll_from_rpm=200, slow_roll_to_rpm=400
    )
    assert request_of(IdentifyRequest, {"guess": 700, "steady": True}) == IdentifyRequest(
        guesses_rpm=[700], sweep_aware=False
    )


def test_records_are_flat_and_have_the_same_columns(found):
    for records in (found.records(), rs.load(BALDA).records()):
        assert len({tuple(record) for record in records}) == 1
        assert all(isinstance(value, str | int | float | None) for record in records for value in record.values())
    first = found.records()[0]
    assert (first["rpm_ci95_low"], first["rpm_ci95_high"]) == found.modes[0].rpm_ci95


def test_warnings_are_shown_and_a_users_text_stays_text(one_mode):
    run = rs.load(one_mode("<b>$x^$</b>", ["amplitude_pp"]))
    result = run.identify()
    assert result.modes[0].rpm == pytest.approx(1800, rel=1e-3)
    assert "Warning (no_phase)" in str(result)
    assert "Warning (no_phase)" in result._repr_html_()
    for html in (run._repr_html_(), run.points()._repr_html_(), result._repr_html_()):
        assert "<table>" in html
        assert "&lt;b&gt;$x^$" in html
        assert "<b>" not in html
    assert result.plot_fit()._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(rs.InputError, match="needs phase"):
        run.plot_polar()


def test_figures_show_the_measured_vectors(one_mode, found):
    run = rs.load(one_mode())
    bode, polar = run.plot_bode(), run.plot_polar("probe")
    assert isinstance(bode, Figure)
    amplitude, phase = (dict(axes.lines[0].get_xydata().round(6).tolist()) for axes in bode.axes)
    assert (amplitude[1800], phase[1800]) == (20, 90)
    assert [round(np.pi / 2, 6), 20] in polar.axes[0].lines[0].get_xydata().round(6).tolist()
    assert [line.get_label() for line in found.plot_fit().axes[0].lines] == ["Measured", "Fitted"]
    assert found.plot_stabilisation().axes[0].get_ylabel() == "Model order"


def test_findings_name_a_bow_and_do_not_clear_a_run_whose_runout_was_subtracted(tmp_path):
    ratio = np.arange(200, 2600, 20) / 1800
    z = 15 + 2 * ratio**2 / (1 - ratio**2 + 0.1j * ratio)
    np.savetxt(
        path := tmp_path / "bow.csv",
        np.c_[1800 * ratio, z.real, z.imag],
        delimiter=",",
        header="rpm,re,im",
        comments="",
    )
    findings = rs.load(path, unit="um").findings()
    assert [row["code"] for row in findings.records()] == ["bow_or_runout"]
    assert findings.findings[0].message in str(findings)
    assert len(findings.plot_evidence().axes[0].lines) == 1
    assert "bow_or_runout" not in rs.load(path, unit="um", slow_roll_file=path).findings().checked


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda: rs.load(BALDA, rate_khz=100), "Did you mean rate_hz?"),
        (lambda: rs.load(BALDA, rate=1, rate_hz=2), "given twice"),
        (lambda: rs.load(np.zeros(9)), "use track()"),
        (lambda: rs.load(BALDA).identify(guesses=[700]), "Did you mean guesses_rpm?"),
        (lambda: rs.load(BALDA).plot_bode("x"), "one or more of: channel_1"),
        (lambda: rs.load(BALDA).stress("x", "y"), "Add `span_mm`, `diameter_mm`, `modulus_gpa`"),
        (lambda: rs.track({"tacho": np.ones(99), "x": np.ones(99)}), "`rate_hz`"),
        (lambda: rs.track({"tacho": np.ones(99), "x": np.ones(90)}), "tacho has 99, x has 90"),
        (lambda: rs.track(np.ones((2, 99))), "by name"),
        (lambda: rs.balance(["170@112"]), "Give `trials`"),
        (lambda: rs.balance(["170@112"], [["235@94"]]), "pair of its run and its weights"),
        (lambda: rs.balance([170 + 1j], [(["235@94"], {"A": "1@0"})]), 'write it like "1.15@240"'),
    ],
)
def test_a_mistake_is_refused_in_pythons_own_terms(call, cure):
    with pytest.raises(rs.InputError) as refusal:
        call()
    assert cure in str(refusal.value)
    assert " --" not in str(refusal.value)


def test_saving_does_not_overwrite_the_runs_own_file(one_mode):
    before = (path := one_mode()).read_bytes()
    with pytest.raises(rs.InputError, match="another name"):
        rs.load(path).save_csv(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("fit", [identify, fit_jeffcott])
def test_the_array_functions_tell_a_user_with_a_table_what_to_do(fit):
    with pytest.raises(AnalysisError, match=r"rotorscope\.load\(path\)\.identify\(\)"):
        fit(read_table(BALDA))
