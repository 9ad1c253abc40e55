"""A request that keeps the user waiting says what the service is doing."""

import re
import threading
from pathlib import Path

import pytest

from service.api import reports
from service.progress import stage
from service.runs import imports
from tests.console.person import expect

TABLE = Path(__file__).parents[1] / "data" / "balda-rundown.csv"
_UPLOAD = """async (megabytes) => {
  const body = new FormData();
  body.append("file", new File([new Uint8Array(megabytes * 1e6)], "run.csv"));
  const { send } = await import("./static/core/api.js");
  window.refusal = send("POST", "/imports", body).catch((error) => error.message);
}"""


@pytest.fixture
def hold(monkeypatch):
    """Makes a function of the service wait at 42 %, until the event that is returned is set."""
    go_on = threading.Event()

    def held(module, name, text):
        work = getattr(module, name)

        def slowly(*args, **options):
            with stage(text) as reached:
                reached(0.42)
                go_on.wait(90)
            return work(*args, **options)

        monkeypatch.setattr(module, name, slowly)
        return go_on

    yield held
    go_on.set()


def test_an_upload_shows_its_share_then_the_stage_in_the_service_and_then_nothing(service, visit, hold):
    go_on = hold(imports, "load_measurement", "Tracking <b>run.csv")
    operator = visit(service, "runs")
    page, line = operator.page, operator.page.locator("#progress")
    network = page.context.new_cdp_session(page)
    network.send("Network.enable")
    conditions = {"offline": False, "latency": 0, "downloadThroughput": -1}
    network.send("Network.emulateNetworkConditions", conditions | {"uploadThroughput": 50_000})
    with operator.expecting("422"):
        page.evaluate(_UPLOAD, 5)
        expect(line).to_have_text(re.compile(r"Sending the file\d+ %, \d+ s"))
        network.send("Network.emulateNetworkConditions", conditions | {"uploadThroughput": -1})
        expect(line).to_have_text(re.compile(r"Tracking <b>run.csv42 %, \d+ s"))
        go_on.set()
        assert "run.csv" in page.evaluate("refusal")
    network.detach()
    expect(line).to_be_hidden()


def test_a_report_shows_its_progress_until_it_has_come(service, visit, hold, monkeypatch):
    monkeypatch.setattr(reports, "run_report", lambda *_, **__: "<h1>The report</h1>")
    go_on = hold(reports, "run_report", "Fitting the modes")
    operator = visit(service)
    run = operator.api.post("/imports", files={"file": (TABLE.name, TABLE.read_bytes())}).json()
    operator.open(f"runs/{run['id']}/details")
    page = operator.page
    page.evaluate("() => { const real = open; window.open = () => (window.tab = real()); }")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Report", exact=True).click()
        expect(page.locator("#progress")).to_contain_text("Fitting the modes42 %")
        assert page.evaluate("tab.document.body.textContent").startswith("Fitting the modes: 42 %")
        go_on.set()
    expect(opened.value.locator("h1")).to_have_text("The report")
    opened.value.close()
    expect(page.locator("#progress")).to_be_hidden()
