"""Whole jobs, by clicking."""

import pytest

from service.weights.lists import WeightEntry
from tests.console.person import expect
from tests.service.balancing import bench as balancing
from tests.service.bench import config_with
from tests.service.slow_speed.bench import QUICK, quick_config


def test_a_balancing_job_by_clicking_what_the_discs_show(host, visit):
    service = host(config_with(simulator={"sample_rate_hz": 6400, "block_s": 0.1}))
    operator = visit(service)
    unbalance_before = abs(service.lab.devices.simulator.truth.unbalance_g_mm).max()
    operator.follow("Balancing")
    operator.type(name="New coupling", rate_rpm_s=1000)
    trials = operator.page.get_by_label("Trial runs")
    expect(trials).to_have_value("none")
    trials.select_option("one")
    operator.click("Begin job")

    steps = operator.do_job()

    assert steps == ["Baseline run", "Mount the trial weights", "Trial run", "Mount the correction", "Verification run"]
    (job,) = operator.api.get("/balancing/jobs").json()["items"]
    assert job["verdict"]["balanced"]
    assert job["peak_after_pp"] < 0.1 * job["peak_before_pp"]
    assert abs(service.lab.devices.simulator.truth.unbalance_g_mm).max() < 0.1 * unbalance_before
    operator.sees(job["verdict"]["summary"])
    measured = max(y for trace in operator.traces("Measured") for y in trace["y"] if y is not None)
    assert measured == pytest.approx(job["peak_after_pp"], rel=0.1)
    assert any(trace.get("fill") == "toself" for trace in operator.traces("Predicted"))
    criticals_rpm = [mode.rpm for mode in service.lab.devices.simulator.truth.modes]
    assert operator.traces("Campbell diagram")[-1]["x"] == pytest.approx(criticals_rpm, rel=0.01)
    expect(operator.page.locator(".step").first.locator("circle.on")).to_have_count(len(service.lab.weights.mounted))
    expect(operator.page.locator('figure.diagram [data-name="Measured"]')).to_have_count(4)
    operator.click("mil")
    operator.sees(f"within the limit of {job['verdict']['accept_pp'] / 25.4:.2f}")
    operator.sees("Peak 1X after, compensated")
    operator.settle()
    expect(operator.page.locator("#view")).not_to_contain_text("µm")


def test_a_slow_speed_job_plots_amplitude_against_pump_phase(host, visit):
    operator = visit(host(quick_config()))
    operator.follow("Slow speed")
    operator.type(**QUICK)
    operator.click("Begin job")

    operator.sees("This starts the actuators, but not the motor")
    expect(operator.page.get_by_text("This starts the motor")).to_have_count(0)
    steps = operator.do_job()

    assert steps[:4] == ["Modes run", "Baseline run", "Mount the trial weights", "Trial run"]
    assert steps[-2:] == ["Mount the correction weights", "Check run"]
    (summary,) = operator.api.get("/slow-speed/jobs").json()["items"]
    sweeps = operator.api.get(f"/slow-speed/jobs/{summary['id']}").json()["modes"][0]["sweeps"]
    drawn = [trace for trace in operator.traces("Mode 1: amplitude against pump phase") if trace["mode"] == "markers"]
    assert [trace["y"] for trace in drawn] == [[p["amplitude_um_pp"] for p in sweep["points"]] for sweep in sweeps]
    assert [len(trace["x"]) for trace in drawn[:2]] == [QUICK["phases"]] * 2


def test_the_operator_can_undo_a_tick_and_mount_other_weights_than_advised(host, visit):
    service = host(balancing.quick_config())
    lab = service.lab
    (own,) = lab.weights.set([WeightEntry(plane="B", hole=2, mass_g=0.1)], "test")
    job = balancing.new_job(lab, profile=balancing.RAMP | {"to_rpm": 1400})
    (trial,) = balancing.follow(lab, job, until=balancing.at("mount", "trial")).next_step.put_on
    operator = visit(service, "balancing/1")
    page, tick = operator.page, operator.page.get_by_role("checkbox", name=f"in hole {trial.hole} ")

    expect(page.locator(".step").first.get_by_text(f"in hole {trial.hole}")).to_have_count(1)
    tick.click()
    expect(operator.button("Weights are mounted")).to_be_visible()
    operator.hole("A", trial.hole).click()
    expect(tick).not_to_be_checked()
    operator.hole("B", own.hole).click()
    operator.sees("Not advised: Take 0.1 g out of hole 2")
    page.get_by_text("Mount something else").click()
    operator.click("0.5 g")
    other_hole = trial.hole % 16 + 1
    operator.hole("A", other_hole).click()
    operator.click("Go on with these weights")

    expect(operator.button("Start trial run")).to_be_visible()
    assert [(each.plane, each.hole, each.mass_g) for each in lab.weights.mounted] == [("A", other_hole, 0.5)]
