"""One unit and one name for each thing, in the service's sentences too."""

import re

from service.report.wording import Lengths
from tests.console.person import expect
from tests.service.bench import SHORT_RAMP

# A mil is 25.4 µm.
SENTENCES = {
    "Probe a_x read 329 µm pp at 1800 rpm, above its trip level of 254 µm pp.": (
        "Probe a_x read 13.0 mil pp at 1800 rpm, above its trip level of 10.0 mil pp."
    ),
    "Probe a_x read 329 µm pp at 1800 rpm, above its trip level of 254. It is run 3.": (
        "Probe a_x read 13.0 mil pp at 1800 rpm, above its trip level of 10.0 mil pp. It is run 3."
    ),
    "Expect 50.8 ± 2.5 µm pp, and at most 5 µm pp.": "Expect 2.00 ± 0.098 mil pp, and at most 0.20 mil pp.",
    "It fell from 254 to 1.06 µm.": "It fell from 10.0 to 0.042 mil.",
    "It rose in run 2 to 127 µm.": "It rose in run 2 to 5.0 mil.",
    "The rig's probe reads 0 µm and the actuators' 127 µm.": "The rig's probe reads 0 mil and the actuators' 5.0 mil.",
    "Run 4 'Shim of 50 µm' was deleted.": "Run 4 'Shim of 50 µm' was deleted.",
    "Probe Gap 500 µm (left) read 127 µm.": "Probe Gap 500 µm (left) read 5.0 mil.",
    "It read 3 mm/s rms or 30 µm/s, at 7.87 mV/µm.": "It read 3 mm/s rms or 30 µm/s, at 7.87 mV/µm.",
}


def test_the_console_rewrites_the_lengths_in_sentences_and_leaves_users_text(service, visit):
    operator = visit(service)
    operator.click("mil")
    expect(operator.page.locator(".probe").first).to_contain_text("mil pp")
    own = {
        "probe": "Gap 500 µm (left)",
        "notes": "Added a shim of 50 µm.",
        "planes": ["At 20 µm."],
        "trip": "254 µm pp",
    }

    answer = operator.page.evaluate(
        "async (answer) => (await import('./static/core/sentences.js')).worded(answer)",
        own | {"items": [{"any_field": each} for each in SENTENCES]},
    )

    assert answer == own | {"items": [{"any_field": each} for each in SENTENCES.values()]}


def test_reports_rewrite_them_alike():
    assert [Lengths("mil").in_sentence(each, ["Gap 500 µm (left)"]) for each in SENTENCES] == list(SENTENCES.values())
    assert [Lengths("µm").in_sentence(each) for each in SENTENCES] == list(SENTENCES)


def test_a_run_has_one_figure_under_each_name_and_its_report_takes_the_unit_and_the_sign_off(service, visit):
    operator = visit(service)
    run = operator.take_run(SHORT_RAMP | {"rate_rpm_s": 600}, name="Shim of 50 µm.")
    operator.click("mil")
    peak = f"{run['peak_pp'] / 25.4:#.3g} mil pp"

    operator.open("runs")
    expect(operator.page.get_by_role("row").filter(has_text="Shim of 50 µm.")).to_contain_text(f"{peak}uncompensated")
    operator.open(f"runs/{run['id']}/details")
    shown = operator.page.locator("dt:has-text('Peak 1X') + dd").all_inner_texts()
    operator.type(operator="A. Novak", rotor_serial="R-0042")
    operator.click("Save sign-off")
    operator.sees("The report shows these names")
    address = operator.page.get_by_role("link", name="Report", exact=True).get_attribute("href")
    report = re.sub("<[^>]*>", "", operator.api.get(f"{service.url}/{address}").text)

    assert shown[0].startswith(peak)
    assert re.findall(r"Peak 1X, (\w*compensated)(.*)", report) == [
        ("uncompensated", shown[0]),
        ("compensated", shown[1]),
    ]
    assert "R-0042Rotor serial numberA. NovakOperator" in report
    assert set(re.findall(r".{0,11}µm\.?", report)) == {"Shim of 50 µm."}


def test_a_refusal_names_the_control_and_not_its_field(service, visit):
    operator = visit(service, "live")
    problem = operator.page.locator(".problem")
    with operator.expecting("422"):
        operator.type(from_rpm=900, to_rpm=900)
        operator.click("Start run")
        expect(problem).to_have_text("“From (rpm)” equals “To (rpm)”; use a hold profile for one speed.")

        operator.page.get_by_label("Profile").select_option("hold")
        operator.type(duration_s=10**9)
        operator.click("Start run")
        expect(problem).to_contain_text("“Duration (s)” is 1000000000: should be less than")


def test_an_import_has_the_controls_that_its_warnings_name(service, visit):
    operator = visit(service)
    table = "rpm,amplitude,phase_lag_deg\n" + "".join(f"{rpm},{rpm / 100},30\n" for rpm in (500, 900, 1300))
    run = operator.api.post("/imports", files={"file": ("bare.csv", table)}).raise_for_status().json()
    operator.open(f"runs/{run['id']}/details")
    view = operator.page.locator("#view")
    expect(view).to_contain_text("If not, set “Amplitude” to pk or rms.")
    expect(view.locator(".heading")).to_contain_text(f"No. {run['id']} · Imported file · 2")

    view.get_by_label("Amplitude", exact=True).select_option(label="Zero to peak (pk)")
    view.get_by_label("Unit", exact=True).fill("mil")
    operator.click("Read again")
    expect(view.locator("h1")).to_have_text("bare.csv, tracked again")

    operator.follow("Read the file again")
    expect(view).to_contain_text("Peak 1X, uncompensated660 µm pp")  # 13 mil zero to peak
    expect(view.get_by_label("Unit", exact=True)).to_have_value("mil")
