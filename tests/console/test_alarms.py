"""Alarms stay on show after their cause has gone."""

import re

from tests.console.person import expect
from tests.service.bench import take_run
from tests.service.rig.test_latches import THROUGH_THE_CRITICAL, alerting_config
from tests.service.rig.test_region import HOLD, RAMP, SMALL


def test_a_latched_alert_shows_its_peak_until_it_is_acknowledged_and_its_run_keeps_it(host, visit):
    service = host(alerting_config())
    worst = max(take_run(service.lab, THROUGH_THE_CRITICAL).alarms, key=lambda alarm: alarm.peak)
    peak = f"{worst.peak:.0f} µm pp"
    service.stop()
    service.start()
    operator = visit(service)
    page = operator.page
    tile, banner = page.locator(".probe", has_text=worst.probe), page.locator("#banners")
    expect(tile.locator(".badge")).to_have_text("Alerted")
    expect(tile).to_contain_text(f"{peak} at {worst.peak_rpm:.0f} rpm")
    expect(page).to_have_title(re.compile("Alert"))
    operator.click("mil")
    expect(banner).to_contain_text(f"read {round(worst.peak) / 25.4:.1f} mil pp")
    operator.click("µm")

    operator.click("Acknowledge")

    expect(banner).to_be_empty()
    expect(tile).not_to_contain_text("Alerted")
    expect(tile.locator(".latch")).to_be_hidden()
    operator.follow("Runs")
    expect(page.get_by_role("cell", name="Completed with alerts")).to_contain_text(peak)
    operator.follow("Run 1")
    operator.sees(f"Probe {worst.probe} read {peak}")


def test_a_reference_is_chosen_on_its_run_and_a_lost_weight_is_shown_against_the_region(host, visit):
    service = host()
    take_run(service.lab, RAMP)
    operator = visit(service, "runs/1/region")
    page = operator.page
    operator.click("Use as the reference")
    operator.sees("Smallest change that is detected")
    operator.sees("The rotor is at rest")
    service.lab.devices.simulator.inject("thrown_weight", weight=SMALL)
    worst = max(take_run(service.lab, HOLD).alarms, key=lambda alarm: alarm.share_of_limit)

    expect(page.locator("#banners")).to_contain_text(worst.message)
    operator.click("Show the region")

    expect(page).to_have_url(re.compile("runs/2/region"))
    expect(page.get_by_role("row", name=f"{worst.probe} 1X")).to_contain_text("Left the region")
    expect(page.get_by_role("img", name="Vector and acceptance region").locator("canvas")).to_be_visible()
    page.get_by_label("Show", exact=True).select_option(label=f"{worst.probe} 2X")
    operator.sees(re.compile(rf"{worst.probe} 2X, \d+ rpm"))
