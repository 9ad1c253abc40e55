"""Stored runs: import, every view, and export."""

import csv
import io
from pathlib import Path

import pytest

from service.display import with_interval
from tests.console.person import expect
from tests.service.bench import SHORT_RAMP

TABLE = Path(__file__).parents[1] / "data" / "fe-rotor" / "baseline.csv"
MARKUP, FORMULA = "<img src=x onerror=alert(1)>", "=1+1"


def imported(operator, name, content):
    operator.follow("Runs")
    operator.drop(name, content)
    if not name.endswith(".zip"):
        operator.click("Import")
    expect(operator.page.get_by_role("navigation", name="Views of the run")).to_be_visible()
    operator.settle()
    return int(operator.page.url.rsplit("/", 1)[1])


def downloaded(operator, label):
    with operator.page.expect_download() as download:
        operator.page.get_by_role("link", name=label, exact=True).click()
    return download.value.path().read_bytes()


def test_every_view_of_a_run_draws(service, visit):
    operator = visit(service)
    page = operator.page
    run = operator.take_run(SHORT_RAMP)
    operator.open(f"runs/{run['id']}")

    def first_curve():
        return operator.traces("Bode plot")[0]["y"]

    def amplitudes(order_at=None, **query):
        points = operator.api.get(f"/runs/{run['id']}/points", params=query).json()["channels"][0]["points"]
        return [(point if order_at is None else point["orders"][order_at])["amplitude_pp"] for point in points]

    assert first_curve() == amplitudes()
    operator.click("mil")
    expect(page.get_by_text("1X amplitude (mil pp)")).to_be_visible()
    assert first_curve() == pytest.approx([size / 25.4 for size in amplitudes()])
    operator.click("µm")
    expect(page.get_by_text("1X amplitude (µm pp)")).to_be_visible()
    page.get_by_label("Slow-roll compensation").check()
    assert first_curve() == amplitudes(compensated=True) != amplitudes()
    operator.click("2X")
    assert first_curve() == amplitudes(1, compensated=True)

    for tab in ("orbits", "waveform", "cascade", "centreline", "trend", "whirl"):
        operator.open(f"runs/{run['id']}/{tab}")
        assert page.locator("rs-plot[data-drawn], rs-surface").count(), tab
        expect(page.locator("#view .empty")).to_have_count(0)
    bands = operator.api.get(f"/runs/{run['id']}/whirl").json()["avoid_rpm"]
    operator.click("Adopt for the next runs")
    operator.follow("What if")
    assert operator.traces("Orbital tube")
    operator.open(f"runs/{run['id']}/findings")
    operator.sees("What was checked")
    expect(page.get_by_role("row").filter(has_text="split critical speeds")).to_contain_text("Normal")

    operator.follow("Live")
    operator.type(from_rpm=600, to_rpm=700)
    with page.expect_response("**/runs") as started:
        operator.click("Start run")
    assert started.value.json()["profile"]["avoid_rpm"] == bands != []
    operator.api.post("/rig/stop").raise_for_status()


def test_a_dropped_table_is_fitted_and_modes_can_be_dropped_and_added(service, visit):
    operator = visit(service)
    lines = [line for line in TABLE.read_bytes().splitlines() if line.startswith((b"channel", b"inboard_x"))]
    run_id = imported(operator, "baseline.csv", b"\n".join(lines))
    assert len(operator.traces("Bode plot")[0]["x"]) == len(lines) - 1

    operator.follow("Critical speeds")
    rows = operator.page.locator("tbody tr").filter(has_text="Remove")
    speeds = [float(row.locator("td").nth(1).inner_text().split()[0]) for row in rows.all()]
    assert {"Measured", "Fit", "Steady state"} <= {trace["name"] for trace in operator.traces("The fit over the data")}
    assert "Mode 1" in {trace["name"] for trace in operator.traces("Loops of the modes")}
    (fit,) = operator.api.get(f"/runs/{run_id}/identifications").json()["items"]
    marks = {trace["name"]: trace["x"] for trace in operator.traces("Stabilisation diagram")}
    assert marks["Stable pole"] == [pole["rpm"] for pole in fit["stabilisation"] if pole["stable"]] != []
    shown = [row.locator("td").nth(1).inner_text() for row in rows.all()]
    assert shown == [with_interval(mode["rpm"], mode["rpm_ci95"]) for mode in fit["modes"]]
    operator.click("Remove mode 1")
    expect(rows).to_have_count(len(speeds) - 1)
    operator.type(rpm=round(speeds[0], -1))
    operator.click("Add and refit")
    expect(rows).to_have_count(len(speeds))
    assert float(rows.first.locator("td").nth(1).inner_text().split()[0]) == pytest.approx(speeds[0], rel=0.01)


def test_names_stay_text_in_the_page_the_report_and_csv(service, visit):
    operator = visit(service)
    page = operator.page
    rows = [f"{name},{rpm},{rpm / 100},{rpm / 20}" for name in (MARKUP, FORMULA) for rpm in range(500, 2000, 100)]
    table = "\n".join(["channel,rpm,amplitude_pp,phase_lag_deg", *rows]).encode()
    for name in (FORMULA, MARKUP):
        imported(operator, "odd.csv", table)
        operator.follow("Details and export")
        operator.type(name=name, notes=f"odd one {name}")
        operator.click("Save")
        expect(page.locator("h1")).to_have_text(name)
        with page.expect_popup() as opened:
            page.get_by_role("link", name="Report", exact=True).click()
        expect(opened.value.locator("h1")).to_contain_text(name)
        expect(opened.value.locator("img[src=x]")).to_have_count(0)
        opened.value.close()

    cells = {cell for row in csv.reader(io.StringIO(downloaded(operator, "CSV").decode())) for cell in row}
    assert {MARKUP, f"'{FORMULA}"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]

    operator.follow("Runs")
    page.get_by_label("Search").fill("odd one")
    expect(page.locator("tbody a")).to_have_text([MARKUP, FORMULA])
    for tick in page.get_by_label("Select run").all():
        tick.check()
    operator.click("Overlay")
    expect(page.get_by_role("figure", name="Bode plot").locator(".legendtext")).to_contain_text([FORMULA, MARKUP])
    expect(page.locator("#view img")).to_have_count(0)


def test_an_archive_brings_a_deleted_run_back(service, visit):
    operator = visit(service)
    run_id = imported(operator, "kept.csv", TABLE.with_name("trial-a.csv").read_bytes())
    drawn = operator.traces("Bode plot")
    operator.follow("Details and export")
    archive = downloaded(operator, "Archive")
    operator.click("Delete")
    operator.click("Yes")
    operator.sees("Stored runs")
    assert operator.api.get(f"/runs/{run_id}").status_code == 404

    imported(operator, "run.zip", archive)

    expect(operator.page.locator("h1")).to_have_text("kept.csv")
    assert operator.traces("Bode plot") == drawn


def test_the_api_reference_needs_no_other_host(service, visit):
    operator = visit(service)
    operator.page.goto(f"{service.url}/docs")
    operator.sees("/api/v1/runs/{run_id}/plots/cascade")
