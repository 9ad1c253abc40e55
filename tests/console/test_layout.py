"""The header and Live on a laptop and on tablets."""

from collections import Counter

from tests.console.layout import LAYOUT_FAULTS
from tests.console.person import expect
from tests.service.bench import config_with

_TOPS = "[...document.querySelectorAll('.probes > *')].map((tile) => tile.offsetTop)"
_FRAMES = "async () => { for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame) }"
_TILES = """async (count) => {
  const { inEvenRows } = await import("./static/views/live/rows.js");
  const tiles = document.querySelector(".probes");
  tiles.replaceChildren(...Array.from({ length: count }, () => tiles.firstChild.cloneNode(true)));
  inEvenRows(tiles, AbortSignal.timeout(5000));
}"""
_FULLEST_HEADER = """() => {
  const link = document.querySelector("#header nav a").cloneNode();
  document.querySelector("#header nav").append(Object.assign(link, { textContent: "Slow speed" }));
  header.append(Object.assign(document.createElement("button"), { textContent: "Sign out" }));
  header.querySelector(".badge").style.minWidth = "110px";
}"""
# For each size, the tiles in each row with 4, 5 and 7 probes.
ROWS = {
    (1366, 768): [[4], [3, 2], [4, 3]],
    (1180, 820): [[4], [3, 2], [4, 3]],
    (1024, 768): [[2, 2], [3, 2], [3, 2, 2]],
    (820, 1180): [[2, 2], [3, 2], [3, 2, 2]],
    (768, 1024): [[2, 2], [3, 2], [3, 2, 2]],
}


def test_stop_stays_in_view_nothing_spills_and_tiles_share_rows_evenly(host, visit):
    config = config_with(name="Turbomachinery laboratory, rig number 3", simulator={"sample_rate_hz": 4000})
    operator = visit(host(config))
    page = operator.page
    devtools = operator.context.new_cdp_session(page)
    expect(operator.button("Start run")).to_be_enabled()
    page.evaluate(_FULLEST_HEADER)
    try:
        for (width, height), expected in ROWS.items():
            devtools.send("Emulation.setTouchEmulationEnabled", {"enabled": width < 1366})
            page.set_viewport_size({"width": width, "height": height})
            found = []
            for count in (4, 5, 7):
                page.evaluate(_TILES, count)
                page.evaluate(_FRAMES)
                found.append(list(Counter(page.evaluate(_TOPS)).values()))
            assert (found, page.evaluate(LAYOUT_FAULTS)) == (expected, []), width
            assert page.evaluate("matchMedia('(pointer: coarse)').matches") == (width < 1366)
    finally:
        devtools.send("Emulation.setTouchEmulationEnabled", {"enabled": False})
        page.set_viewport_size({"width": 1366, "height": 768})
