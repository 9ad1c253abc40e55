"""The rig's state says that a run cannot start exactly when a start is refused."""

from types import SimpleNamespace

import pytest

from service.errors import EXPLAINED_ERRORS
from service.rig.state import rig_state
from tests.service.rig.stepped import SteppedRig

HOLD = {"kind": "hold", "rpm": 900, "duration_s": 600, "slow_roll": False}


def reason(rig, outage=None):
    lab = SimpleNamespace(rig=rig.config, devices=rig.acquisition._devices, outbox=SimpleNamespace(outage=outage))
    return rig_state(lab, rig.state).cannot_start


def starts(rig):
    try:
        return rig.start(**HOLD)
    except EXPLAINED_ERRORS:
        return False


@pytest.mark.parametrize(
    ("fault", "words"), [("unplugged", "no signal"), ("probe_open", "Probe x is not OK"), ("drive_fault", "drive")]
)
def test_a_fault_at_rest_blocks_the_start_until_it_is_gone(fault, words):
    rig = SteppedRig()
    rig.wait(2)
    assert reason(rig) is None
    assert "database" in reason(rig, outage="It is locked.")

    rig.rotor.inject(fault)
    rig.wait(3)
    assert words in reason(rig)
    assert not starts(rig)

    rig.rotor.clear_faults()
    rig.wait(3)
    rig.acknowledge()
    assert (reason(rig), starts(rig)) == (None, True)
    assert "under way" in reason(rig)
