"""The preview of an import."""

import io

import numpy as np
import pytest

from tests.console.person import expect
from tests.service.files.rotor import RATE_HZ, run_up, vector, vectors_of

SPEEDS = range(600, 1800, 100)


def bare_table(size=1):
    """No header: a counter, the speed in Hz, the amplitude in mil zero-to-peak, and the phase as lead."""
    return "\n".join(f"{i};{rpm / 60:.6f};{size * rpm / 1000};{-rpm / 20}" for i, rpm in enumerate(SPEEDS)).encode()


def correct(operator, label, value):
    control = operator.page.get_by_label(label, exact=True)
    if control.evaluate("control => control.tagName") == "SELECT":
        control.select_option(value)
    else:
        control.fill(value)
    operator.settle()


def say_what_the_bare_table_is(operator):
    for number, role in ((2, "speed"), (3, "amplitude"), (4, "phase")):
        correct(operator, f"Role of Column {number}", role)
    correct(operator, "Unit of Column 2", "Hz")
    correct(operator, "Amplitude of Column 3", "pk")
    correct(operator, "Phase of Column 4", "lead")


def run_count(operator):
    return operator.api.get("/runs").json()["total"]


def waiting(service):
    return [path for path in (service.lab.data_dir / "uploads").rglob("*") if path.is_file()]


def test_a_file_that_is_not_understood_is_corrected_column_by_column_and_uploaded_once(service, visit):
    operator = visit(service, "runs")
    before, uploads = run_count(operator), []
    operator.page.on("request", note := lambda request: request.url.endswith("/uploads") and uploads.append(request))
    operator.drop("bench.txt", bare_table())
    operator.sees("It cannot be imported yet")
    operator.sees("10.000000")
    expect(operator.button("Import")).to_be_disabled()

    say_what_the_bare_table_is(operator)
    correct(operator, "Unit of Column 3", "mil")
    correct(operator, "Channel of Column 3", "<b>DE</b>")
    operator.sees("The run will have 12 points of 1 channel, from 600 to 1700 rpm.")
    operator.click("mil")  # The view is built again, and must keep the corrections.
    expect(operator.page.get_by_label("Phase of Column 4")).to_have_value("lead")
    assert run_count(operator) == before

    operator.click("Import")
    expect(operator.page.locator("h1")).to_have_text("bench.txt")
    operator.page.remove_listener("request", note)
    (channel,) = operator.api.get(f"/runs/{operator.page.url.rsplit('/', 1)[1]}/points").json()["channels"]
    assert (channel["name"], channel["unit"], len(uploads), waiting(service)) == ("<b>DE</b>", "mil", 1, [])
    for rpm, point in zip(SPEEDS, channel["points"], strict=True):
        found = point["rpm"], point["amplitude_pp"], point["phase_lag_deg"]
        assert found == pytest.approx((rpm, 2 * rpm / 1000, rpm / 20))


def test_a_recording_shows_its_channels_and_asks_for_its_rate(service, visit):
    signals = run_up(2)
    content = io.BytesIO()
    np.savez(content, a=signals["x"], b=signals["key"])
    operator = visit(service, "runs")
    operator.page.locator("input[type=file]").set_input_files(
        {"name": "scope.npz", "mimeType": "", "buffer": content.getvalue()}
    )
    operator.sees("Give the rate with “Rate (Hz)”.")
    expect(operator.page.get_by_role("img", name="Waveform of a").locator("canvas")).to_be_visible()
    expect(operator.page.get_by_label("Role of b").locator("option:checked")).to_have_text("Keyphasor?")

    correct(operator, "Rate (Hz)", str(RATE_HZ))
    correct(operator, "Unit of a", "um")
    operator.click("Import")
    expect(operator.page.locator("h1")).to_have_text("scope.npz")
    run_id = operator.page.url.rsplit("/", 1)[1]
    (a,) = operator.api.get(f"/runs/{run_id}/points", params={"per_rev": True}).json()["channels"]
    assert a["unit"] == "µm"
    np.testing.assert_allclose(vectors_of(a["points"]), vector([point["rpm"] for point in a["points"]]), rtol=0.02)


def test_several_files_share_corrections_only_while_their_columns_are_the_same(service, visit):
    operator = visit(service, "runs")
    before, other = run_count(operator), b"rpm,amplitude,phase,x\n600,1,20,0\n700,2,30,0\n"
    operator.drop_all({"first.txt": bare_table(), "second.txt": bare_table(3), "other.csv": other})
    operator.sees("File 1 of 3")
    say_what_the_bare_table_is(operator)
    operator.click("Import all 3 like this")

    operator.sees("File 3 of 3")
    expect(operator.page.get_by_label("Phase of 3. phase").locator("option:checked")).to_have_text("Lag?")
    second = operator.api.get("/runs").json()["items"][0]
    assert (run_count(operator), second["name"]) == (before + 2, "second.txt")
    assert second["peak_pp"] == pytest.approx(2 * 3 * 1.7)

    with operator.page.expect_response(lambda response: response.request.method == "DELETE"):
        operator.click("Cancel")
    assert (run_count(operator), waiting(service)) == (before + 2, [])
