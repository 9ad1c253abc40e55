import time
from datetime import UTC, datetime

from service.store.records import Event
from tests.console.person import expect
from tests.service.bench import SHORT_RAMP, take_run
from tests.service.monitoring.readings import keep, made_records
from tests.service.monitoring.test_history import CONFIG, WEIGHT

PROBES = (("x", "µm"), ("y", "µm"), ("<b>old", "µm"))


def named(traces, name):
    return next(trace for trace in traces if trace["name"] == name)


def test_the_trend_zooms_to_finer_data_and_the_history_shows_a_change_of_weights(host, visit):
    service, now_s = host(CONFIG), int(time.time())
    lab = service.lab
    early, late = made_records(now_s - 3000, 900, PROBES), made_records(now_s - 1500, 1200, PROBES[:2])
    late.rows["direct_pp"][600, 1] = 333
    for records in (early, late):
        keep(lab.store, lab.rig.name, records)
    at = datetime.fromtimestamp(now_s - 900, UTC)
    lab.store.events.add(Event(rig=lab.rig.name, kind="tripped", message="Too <high>.", at=at))
    operator = visit(service, "monitoring")
    operator.click("y")
    traces = operator.traces("Trend")
    direct = named(traces, "Direct")["y"]
    assert (max(filter(None, direct)), direct.count(None), len(direct) < 800) == (333, 1, True)
    assert "Too &lt;high&gt;." in named(traces, "Trip")["text"][0]

    area = operator.page.locator("rs-plot .nsewdrag[data-subplot=xy]").bounding_box()
    mouse, y = operator.page.mouse, area["y"] + area["height"] / 2
    mouse.move(area["x"] + 0.66 * area["width"], y)
    mouse.down()
    mouse.move(area["x"] + 0.756 * area["width"], y, steps=2)
    mouse.up()
    operator.sees("Each point is the peak of 1 s.")
    direct = named(operator.traces("Trend"), "Direct")["y"]
    assert (max(direct), 250 < len(direct) < 330) == (333, True)
    operator.click("1 h")
    operator.click("<b>old (µm, not on the rig)")
    operator.sees("Trend · <b>old")

    take_run(lab, SHORT_RAMP)
    operator.api.put("/rig/weights", json={"weights": [WEIGHT]})
    take_run(lab, SHORT_RAMP)
    operator.click("x")
    operator.follow("History of the rotor")
    operator.sees("On: 0.5 g at hole 13")
    expect(operator.page.get_by_text("still being analysed")).to_have_count(0)
    first, second, weights = operator.traces("Damping")
    assert (first["x"], second["x"], weights["x"]) == ([0, 1], [0, 1], [0.5])
    assert min(first["error_y"]["array"]) > 0
