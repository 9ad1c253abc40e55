"""The speed cursor, on each kind of run, and the comparison of runs."""

import re
from pathlib import Path

import numpy as np
import pytest

from service.display import digits, with_interval
from tests.console.person import expect
from tests.service.bench import SHORT_RAMP

FE_ROTOR = Path(__file__).parents[1] / "data" / "fe-rotor"
_PIXEL = """(plot, [x, y]) => {
  const { xaxis, yaxis } = plot.firstChild._fullLayout, { left, top } = plot.getBoundingClientRect();
  return [left + xaxis._offset + xaxis.d2p(x), top + yaxis._offset + yaxis.d2p(y)];
}"""
_DOT_ON_CURVE = """(plot) => {
  const dot = plot.querySelector(".cursor-marks circle").getBoundingClientRect();
  const [x, y] = [dot.left + dot.width / 2, dot.top + dot.height / 2];
  return [...plot.querySelectorAll(".js-line")].some((path) => {
    path.style.strokeWidth = 3;
    path.style.strokeDasharray = "none";
    return path.isPointInStroke(new DOMPoint(x, y).matrixTransform(path.getScreenCTM().inverse()));
  });
}"""


def figure(operator, name="Bode plot"):
    return operator.page.get_by_role("figure", name=name, exact=True)


def layout(operator, name="Bode plot"):
    operator.settle()
    return figure(operator, name).evaluate("plot => plot.figure.layout")


def trace(operator, name):
    operator.settle()
    return operator.page.get_by_role("img", name=name, exact=True).evaluate("canvas => canvas.parentNode.trace")


def speed(operator):
    return operator.page.get_by_label("Cursor speed (rpm)")


def is_at(operator, rpm):
    expect(speed(operator)).to_have_value(f"{rpm:.0f}")


def one_x(points, row=0):
    return next(each for each in points["channels"][row]["orders"] if each["order"] == 1)


def upload(operator, name, content):
    return operator.api.post("/imports", files={"file": (name, content)}).raise_for_status().json()["id"]


def test_every_plot_follows_the_cursor_on_a_run_up_and_down(service, visit):
    operator = visit(service)
    page = operator.page
    run = operator.take_run(SHORT_RAMP | {"to_rpm": 2800, "and_back": True})["id"]
    points = operator.api.get(f"/runs/{run}/plots/vectors").json()
    rpm, sizes, lags = points["rpm"], one_x(points)["amplitude_pp"], one_x(points)["phase_lag_deg"]
    up, down = points["legs"]
    operator.open(f"runs/{run}")
    is_at(operator, rpm[np.argmax(sizes)])

    expect(figure(operator).locator(".legendtext")).to_contain_text(["Direct a_x", "Critical", "Operating range"])
    marks = layout(operator)["shapes"]
    modes = operator.api.get(f"/runs/{run}/criticals").json()["modes"]
    assert [each["x0"] for each in marks if each.get("name") == "Critical"] == [m["rpm"] for m in modes if m["crossed"]]
    assert [each["x0"] for each in marks if each.get("name") == "Operating range"] == [2700]
    expect(figure(operator)).to_contain_text(re.compile(r"Alert 300.* µm pp, direct"))

    # The two peaks lie at different speeds, so the height of a click says which way is meant.
    falling = down["first_point"] + int(np.argmax(sizes[down["first_point"] :]))
    rising = int(np.argmax(sizes[: up["point_count"]]))
    for at, way in ((falling, "falling"), (rising, "rising")):
        page.mouse.click(*figure(operator).evaluate(_PIXEL, [rpm[at], sizes[at]]))
        is_at(operator, rpm[at])
        expect(page.locator("rs-cursor output")).to_contain_text(way)
    page.mouse.move(*figure(operator).evaluate(_PIXEL, [rpm[rising], sizes[rising]]), steps=2)
    expect(figure(operator).locator(".hovertext")).to_contain_text(
        re.compile(r"\d+ rpm, rising[\d.]+ µm pp at \d+° lag")
    )
    page.mouse.down()
    page.mouse.move(*figure(operator).evaluate(_PIXEL, [rpm[rising - 6], 1]), steps=3)
    page.mouse.up()
    page.keyboard.press("ArrowRight")
    operator.click("Later")
    at = rising - 4
    is_at(operator, rpm[at])
    expect(page.get_by_role("row").filter(has_text="a_x")).to_contain_text(f"{digits(sizes[at])} ∠ {lags[at]:.0f}°")
    assert figure(operator, "Polar plot").evaluate(_DOT_ON_CURVE)

    # Once Zoom is chosen, a drag zooms and leaves the cursor alone, and the cursor's dot stays on the curve.
    figure(operator).locator(".modebar-btn[data-title=Zoom]").click()
    page.mouse.move(*figure(operator).evaluate(_PIXEL, [rpm[at] - 200, 1]))
    page.mouse.down()
    page.mouse.move(*figure(operator).evaluate(_PIXEL, [rpm[at] + 100, 1]), steps=2)
    page.mouse.up()
    expect(figure(operator).locator(".xtick").last).not_to_have_text("2800")
    is_at(operator, rpm[at])
    assert figure(operator).evaluate(_DOT_ON_CURVE)

    page.get_by_label("Log scale").check()
    assert layout(operator)["yaxis"]["type"] == "log"
    assert figure(operator).evaluate(_DOT_ON_CURVE)
    page.get_by_label("Unwrap phase").check()
    phase = next(each["y"] for each in operator.traces("Bode plot") if each.get("yaxis") == "y2")
    assert phase == pytest.approx(np.unwrap(lags, period=360)[: len(phase)], abs=0.001)

    operator.follow("Orbit and waveform")
    is_at(operator, rpm[at])
    orbit = page.get_by_role("img", name="Orbit of A").locator("canvas")
    before = orbit.evaluate("canvas => canvas.toDataURL()")
    page.keyboard.press("Shift+ArrowLeft")
    at -= 10
    wave = trace(operator, "Waveform")
    assert 60_000 / np.diff(np.take(wave["x"], wave["dots"])).mean() == pytest.approx(rpm[at], rel=0.015)
    assert np.ptp(wave["y"]) == pytest.approx(points["channels"][0]["direct_pp"][at], rel=0.25)
    spectrum = trace(operator, "Spectrum")
    assert 60 * spectrum["x"][np.argmax(spectrum["y"])] == pytest.approx(rpm[at], rel=0.05)
    assert orbit.evaluate("canvas => canvas.toDataURL()") != before
    page.get_by_role("img", name="Spectrum", exact=True).hover()
    expect(page.locator(".canvas-tip").last).to_have_text(re.compile(r"[\d.]+ Hz, [\d.]+X\s[\d.]+ µm pp"))

    operator.follow("Spectra")
    is_at(operator, rpm[at])
    orders = trace(operator, "Order spectrum")
    assert orders["x"][np.argmax(orders["y"])] == pytest.approx(1, abs=0.03)
    expect(figure(operator, "Spectral map").locator(".annotation")).to_contain_text(["½X", "1X", "2X", "5X"])
    page.mouse.click(*figure(operator, "Spectral map").evaluate(_PIXEL, [100, rpm[at + 20]]))
    is_at(operator, rpm[at + 20])

    # A moment of the slow roll is no measured point, and still holds on the next tab.
    operator.follow("Trend")
    page.mouse.click(*figure(operator, "Trend").evaluate(_PIXEL, [4, 20]))
    operator.follow("Bode and polar")
    assert float(speed(operator).input_value()) == pytest.approx(250, abs=10)
    expect(page.get_by_label("Whole run")).to_be_checked()


def test_the_cursor_steps_through_the_time_of_a_hold(service, visit):
    operator = visit(service)
    run = operator.take_run({"kind": "hold", "rpm": 900, "duration_s": 2, "slow_roll": False})["id"]
    operator.open(f"runs/{run}")

    times_s = operator.traces("Bode plot")[0]["x"]
    assert layout(operator)["xaxis"]["title"]["text"] == "Time from the start (s)"
    assert (len(times_s) > 5, np.ptp(times_s)) == (True, pytest.approx(2, abs=0.5))
    operator.page.get_by_label("Cursor", exact=True).fill("0")
    operator.click("Later")
    expect(operator.page.locator("rs-cursor output")).to_have_text(f"at {times_s[1]:.2f} s")


def test_a_finger_and_a_typed_speed_move_the_cursor_on_a_falling_table_of_amplitudes(service, visit):
    operator = visit(service)
    page = operator.page
    rows = [f"{rpm},{rpm / 100}" for rpm in range(2000, 900, -100)]
    operator.open(f"runs/{upload(operator, 'amplitudes.csv', chr(10).join(['rpm,amplitude_pp', *rows]))}")
    devtools = page.context.new_cdp_session(page)

    def touch(*speeds):
        for kind, rpm in zip(["touchStart"] + ["touchMove"] * 9, speeds, strict=False):
            x, y = figure(operator).evaluate(_PIXEL, [rpm, 5])
            devtools.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
        devtools.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    touch(1210)
    is_at(operator, 1200)
    touch(1400, 1500, 1600, 1690)
    is_at(operator, 1700)
    devtools.detach()
    speed(operator).fill("1480")
    speed(operator).press("Enter")
    page.keyboard.press("ArrowRight")
    is_at(operator, 1600)
    expect(page.locator(".cursor-table td")).to_have_text(["channel_1", "16.0"])
    expect(page.get_by_role("link", name="Spectra")).to_have_count(0)


def test_two_tables_give_their_difference_and_the_shift_of_each_critical(service, visit):
    operator = visit(service)
    page = operator.page
    ids = []
    for name in ("baseline.csv", "trial-a.csv"):
        lines = (FE_ROTOR / name).read_text().splitlines()
        ids.append(upload(operator, name, "\n".join(each for each in lines if each.startswith(("channel", "inboard")))))
    query = {"reference_id": ids[0]}
    (leg,) = operator.api.get(f"/runs/{ids[1]}/difference", params=query).json()["legs"]
    operator.open(f"runs/compare/{ids[0]},{ids[1]}")

    operator.click("Difference")
    expect(page.get_by_text("Run less reference")).to_be_visible()
    sizes = leg["difference"]["amplitude_pp"]
    assert operator.traces("Bode plot")[0]["y"] == sizes
    speed(operator).fill(str(leg["rpm"][40]))
    speed(operator).press("Enter")
    expect(page.locator(".cursor-table td").last).to_contain_text(f"{digits(sizes[40])} ∠")
    first = operator.api.get(f"/runs/{ids[1]}/shifts", params=query).json()["shifts"][0]
    row = page.get_by_role("row").filter(has_text=with_interval(first["run"]["rpm"], first["run"]["rpm_ci95"]))
    expect(row.locator("td").last).to_have_text("Not by more than the ±")

    operator.open(f"runs/{ids[0]}/waveform")
    expect(page.get_by_role("img", name="Orbit of inboard").locator("canvas")).to_be_visible()
    operator.sees("need the recording")
