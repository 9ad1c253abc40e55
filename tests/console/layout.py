"""What is wrong with the page's layout, for the tests and for `benchmarks.console_screens`."""

LAYOUT_FAULTS = """() => {
  const all = (selector) => [...document.querySelectorAll(selector)].filter((each) => each.checkVisibility());
  const name = (each) => each.id || each.innerText?.slice(0, 30).trim() || each.name || each.className || each.tagName;
  const faults = all("#header, #header nav, #view, .tabs, .panel, .reading, .table")
    .filter((box) => box.scrollWidth > box.clientWidth + 1)
    .map((box) => `${box.className || box.tagName} "${name(box)}" is too wide`);
  for (const part of all("#view > *"))
    if (part.scrollHeight > part.clientHeight + 4) faults.push(`"${name(part)}" runs into what is below it`);
  for (const stop of all("#header .stop")) {
    const { left, right, top, bottom } = stop.getBoundingClientRect();
    const corners = [[left + 3, top + 3], [right - 3, bottom - 3]];
    if (corners.some(([x, y]) => document.elementFromPoint(x, y) !== stop)) faults.push("Stop is not in view");
  }
  if (matchMedia("(pointer: coarse)").matches)
    for (const control of all("button, a.button, nav a, select, summary, .check, .field > input")) {
      const { width, height } = control.getBoundingClientRect();
      if (Math.min(width, height) < 43.5) faults.push(`"${name(control)}" is too small for a finger`);
    }
  return [...new Set(faults)];
}"""
