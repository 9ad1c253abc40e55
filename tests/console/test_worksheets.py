"""Balancing from stored runs and from typed readings, by clicking."""

import cmath
import math
import re

import pytest

from tests.console.conftest import quick_config
from tests.console.person import expect
from tests.service.balancing.recorded import imported, recording
from tests.service.bench import config_with

_ARROW = "line => ['x1', 'y1', 'x2', 'y2'].map((key) => Number(line.getAttribute(key)))"


def enter(operator, where, values):
    for name, value in values.items():
        control = operator.page.get_by_label(f"{where}{name}", exact=True)
        if control.evaluate("each => each.tagName") == "SELECT":
            control.select_option(value)
        else:
            control.fill(value)


def arrow(operator, channel, name):
    """As a complex number whose argument counts clockwise from the top."""
    diagram = operator.page.get_by_role("figure", name=f"Vector diagram of {channel}")
    x1, y1, x2, y2 = diagram.locator(f'[data-name="{name}"] line').evaluate(_ARROW)
    return complex(y1 - y2, x2 - x1)


def polar(size, degrees):
    return cmath.rect(size, math.radians(degrees))


def numbers(text):
    return [float(each) for each in re.findall(r"\d+\.?\d*", text)]


def test_a_job_from_two_imported_recordings_with_its_trim(host, visit):
    service = host(quick_config())
    operator = visit(service, "balancing")
    page = operator.page
    for name, weights in {"before": (), "trial": [(1, 90)], "after": [(2.5, 70)]}.items():
        imported(operator.api, f"{name}.csv", recording(*weights))
    operator.follow("From imported or earlier runs")
    enter(operator, "", {"1. Baseline Stored run": "1", "2. Trial Stored run": "2"})
    enter(operator, "2. Trial, weight 1, ", {"mass": "1", "angle": "90"})
    operator.click("Calculate")

    take_off, put_on = page.locator(".tasks li").first, page.locator(".tasks li").last
    expect(take_off).to_have_text("Take 1 g off at 90° of A")
    assert numbers(put_on.inner_text()) == pytest.approx([3, 70], rel=0.01)
    expect(page.locator("rs-plot, .hole .number")).to_have_count(0)
    operator.sees("Peak 1X before, uncompensated")
    baseline = arrow(operator, "near", "Baseline")
    assert baseline / abs(baseline) == pytest.approx(polar(1, 290), abs=0.01)
    assert arrow(operator, "near", "Effect of Trial A") / baseline == pytest.approx(polar(20 / 60, 130 - 290), rel=0.01)
    operator.sees("20.0 ∠ 40°")

    operator.click("Add the verification run")
    operator.sees("The entries have changed")
    enter(operator, "3. Verification", {" Stored run": "3", ", weight 1, mass": "2,5", ", weight 1, angle": "70"})
    operator.click("Calculate")
    operator.sees("−83 %")
    page.get_by_text("Trim further").click()
    assert numbers(page.locator(".tasks").inner_text()) == pytest.approx([0.5, 70], rel=0.02)
    assert (service.lab.weights.mounted, operator.api.get("/runs").json()["total"]) == ([], 3)


def test_typed_readings_count_as_the_lab_does_and_outlast_a_mistake_and_a_reload(host, visit):
    """Brüel & Kjær's case. With lead and weights both counted with rotation, it gives the published numbers."""
    conventions = {"phase": "lead", "weight_angles": "with_rotation"}
    service = host(config_with(conventions=conventions, simulator={"sample_rate_hz": 4000}))
    operator = visit(service, "balancing/typed")
    page = operator.page
    operator.click("Add a reading")
    operator.click("Add a trial run")
    readings = {"1. Baseline": "170 112 53 78", "2. Trial": "235 94 58 68", "3. Trial": "189,0 115 77 1o4"}
    names = [f", reading {number}, {part}" for number in (1, 2) for part in ("amplitude", "phase")]
    for run, typed in readings.items():
        enter(operator, run, dict(zip(names, typed.split(), strict=True)))
    for run in ("2. Trial", "3. Trial"):
        enter(operator, f"{run}, weight 1, ", {"mass": "1,15", "angle": "0"})
    enter(operator, "", {"Unit of the readings": "mil pp"})
    operator.click("Calculate")
    operator.sees("3. Trial, Reading 2, phase: “1o4” is not a number")
    page.reload()
    enter(operator, "3. Trial", {names[-1]: "104"})
    operator.click("Calculate")

    tasks = ["Take 1.15 g off at 0° of B", "Put 1.956 g at 237.4° of A", "Put 1.073 g at 121.1° of B"]
    expect(page.locator(".tasks li")).to_have_text(tasks)
    operator.sees("4318 ∠ 112°")
    baseline = arrow(operator, "Reading 1", "Baseline")
    assert baseline / abs(baseline) == pytest.approx(polar(1, -112), abs=0.001)
    operator.click("mil")
    operator.sees("78.4 ∠ 58°")

    page.get_by_label("It is this rig's rotor").check()
    operator.type(max_weights=1)
    operator.click("Calculate")
    expect(page.locator(".tasks li", has_text=re.compile(r"Put .* in hole \d+ "))).to_have_count(2)
    assert service.lab.weights.mounted == []
    operator.click("Record them in the rig's list")
    operator.click("Yes")
    operator.sees("The rig's list of mounted weights has these weights.")
    assert sorted(each.plane for each in service.lab.weights.mounted) == ["A", "B"]
