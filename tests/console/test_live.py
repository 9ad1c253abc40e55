"""The live view, and what the console does when things go wrong."""

import re

from tests.console.person import expect
from tests.service.bench import config_with, take_run
from tests.service.rig.test_foresight import HEAVY, LEVELS, RAMP

NUMBER = re.compile(r"^\d+$")
_PICTURES = "[...document.querySelectorAll('canvas')].map((canvas) => canvas.toDataURL())"
_HIDE = """(value) => {
  Object.defineProperty(document, "hidden", { value, configurable: true });
  document.dispatchEvent(new Event("visibilitychange"));
}"""
_COUNT_TONES = """() => {
  window.tones = 0;
  for (const [name, change] of [["start", 1], ["stop", -1]]) {
    const original = OscillatorNode.prototype[name];
    OscillatorNode.prototype[name] = function () {
      window.tones += change;
      original.call(this);
    };
  }
}"""


def start_hold(operator, rpm):
    operator.page.get_by_label("Profile").select_option("hold")
    operator.type(rpm=rpm, duration_s=3600)
    operator.click("Start run")
    operator.sees(re.compile(r"Run \d+: measuring"))


def test_a_trip_shows_its_cause_and_blocks_starting_until_it_is_acknowledged(host, visit):
    service = host(speedup=8)
    operator = visit(service)
    page = operator.page
    start_hold(operator, 1600)
    assert abs(int(page.get_by_test_id("speed").inner_text()) - 1600) < 40
    pictures = page.evaluate(_PICTURES)
    assert len(pictures) == 6
    # The page's policy forbids the evaluation that wait_for_function needs.
    while any(now == before for now, before in zip(page.evaluate(_PICTURES), pictures, strict=True)):
        assert service.lab.engine.snapshot.run_id, "a plot did not change in the whole run"

    service.lab.devices.simulator.inject("thrown_weight")

    banner = page.locator("#banners")
    expect(banner).to_contain_text("Tripped: vibration")
    expect(banner).to_contain_text(service.lab.engine.snapshot.trip.message)
    expect(operator.button("Start run")).to_be_disabled()
    operator.follow("Log")
    operator.click("Acknowledge")
    expect(banner).to_be_empty()
    expect(page.get_by_role("cell", name="Acknowledged", exact=True)).to_be_visible()
    operator.follow("Live")
    expect(operator.button("Start run")).to_be_enabled()


def test_stop_is_first_for_the_keyboard_and_a_lost_service_never_looks_live(host, visit):
    service = host(speedup=5)
    operator = visit(service)
    page, speed = operator.page, operator.page.get_by_test_id("speed")
    expect(speed).to_have_text("0")
    page.keyboard.press("Tab")
    expect(operator.button("Stop")).to_be_focused()
    start_hold(operator, 900)

    with operator.expecting("net::ERR_"):
        service.stop()
        operator.sees("Connection lost")
        expect(speed).to_have_text("—")
        assert set(page.locator(".reading b").all_inner_texts()) == {"—"}
        expect(page.locator("rs-surface:not(.stale)")).to_have_count(0)
        expect(operator.button("Start run")).to_be_disabled()
        operator.click("Stop")
        operator.sees("Stop was not confirmed")
        service.start()
        expect(speed).to_have_text(NUMBER)

    expect(page.locator("#banners")).to_be_empty()
    expect(page.locator("rs-surface.stale")).to_have_count(0)
    operator.sees("(interrupted)")
    start_hold(operator, 900)
    operator.follow("Rig")
    page.mouse.wheel(0, 5000)
    expect(operator.button("Stop")).to_be_in_viewport()
    page.keyboard.press("Alt+s")
    operator.sees("The stop was sent")
    assert service.lab.engine.snapshot.run_id is None


def test_an_ignored_stop_shows_in_the_banner_the_sound_and_the_title_of_a_hidden_tab(host, visit):
    service = host(speedup=8)
    operator = visit(service)
    page, rotor = operator.page, service.lab.devices.simulator
    page.evaluate(_COUNT_TONES)
    start_hold(operator, 600)
    rotor.inject("stop_ignored")
    operator.click("Stop")
    page.evaluate(_HIDE, True)
    expect(page).to_have_title(re.compile("STOP THE MOTOR BY HAND"))
    assert page.evaluate("tones") > 0
    page.evaluate(_HIDE, False)
    expect(page.locator(".banner").first).to_contain_text("Stop the motor by hand")
    expect(operator.button("Not at rest")).to_be_disabled()
    operator.click("Silence")
    expect(operator.button("Silenced")).to_be_visible()
    assert page.evaluate("tones") == 0
    rotor.clear_faults()
    operator.click("Acknowledge")
    expect(page).to_have_title("Live · Rotorscope")


def test_readings_are_blanked_while_the_source_is_silent(host, visit):
    service = host(speedup=1)
    operator = visit(service)
    gap = operator.page.locator(".reading b").nth(3)
    expect(gap).to_have_text(re.compile(r"^−\d+\.\d\d$"))

    service.lab.devices.simulator.inject("unplugged")

    operator.sees("No samples")
    expect(gap).to_have_text("—")
    expect(operator.button("Start run")).to_be_disabled()
    operator.sees("There is no signal")
    expect(operator.page.get_by_role("img", name="Live waveform")).to_have_class("stale")


def test_a_foreseen_trip_stays_on_the_live_view_and_is_logged(host, visit):
    service = host(config_with(simulator=HEAVY, protection=LEVELS | {"foresee": True}))
    take_run(service.lab, RAMP)
    operator = visit(service)
    ahead = operator.page.get_by_test_id("critical-ahead")
    expect(ahead).to_contain_text(re.compile(r"Trip foreseen in run 1\. A critical speed is near 1[78]\d\d rpm"))
    expect(ahead).to_contain_text(re.compile(r"at least \d+ µm pp\. It trips at 300 µm pp"))
    operator.follow("Log")
    expect(operator.page.get_by_role("cell", name="Trip foreseen", exact=True)).to_be_visible()
