"""One unit and one name for each thing, in the service's sentences too."""

from tests.console.person import expect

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
    own = {"probe": "Gap 500 µm (left)", "notes": "Added a shim of 50 µm.", "run_name": "At 20 µm."}

    answer = operator.page.evaluate(
        "async (answer) => (await import('./static/core/sentences.js')).worded(answer)",
        own | {"items": [{"any_field": each} for each in SENTENCES]},
    )

    assert answer == own | {"items": [{"any_field": each} for each in SENTENCES.values()]}
