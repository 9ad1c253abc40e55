"""Alarms stay on show after their cause has gone."""

import re

from tests.console.person import expect
from tests.service.bench import take_run
from tests.service.rig.test_latches import THROUGH_THE_CRITICAL, alerting_config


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
