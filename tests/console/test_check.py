"""The page that checks the rig."""

import re

from tests.console.person import expect
from tests.service.bench import config_with
from tests.service.commissioning.test_check import motor_started


def test_it_follows_a_probe_and_the_keyphasor_and_leaves_the_motor_off(host, visit):
    service = host(config_with(simulator={"sample_rate_hz": 8000}), speedup=1)
    simulator = service.lab.devices.simulator
    operator = visit(service, "check")
    tile = operator.page.get_by_role("region", name="a_y")
    expect(tile.locator(".volts")).to_have_text(re.compile(r"−(9\.9|10\.0)\d V"))
    operator.sees("Keyphasor · no pulses")
    expect(operator.page.get_by_role("img", name="Waveform of keyphasor").locator("canvas")).to_be_visible()

    simulator.inject("probe_open", probe="a_y")
    expect(tile).to_contain_text("Check its cable, power and gap.")
    expect(operator.button(re.compile("^Start the motor"))).to_be_disabled()
    simulator.clear_faults()
    simulator.start_at(600)
    operator.sees("Nothing to fix")
    operator.sees(re.compile(r"The pulses are 6\.\d V high"))
    assert not motor_started(service.lab)
