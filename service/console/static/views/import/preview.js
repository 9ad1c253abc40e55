import { fill, h } from "../../core/dom.js";
import { go, redraw } from "../../core/router.js";
import { action, button } from "../../ui/controls.js";
import { box, heading, hint, loading, messageOf, notice, panel, warningList } from "../../ui/panels.js";
import { importPanel } from "../runs/import.js";
import { batch } from "./batch.js";
import { columnList } from "./columns.js";
import { fileOptions } from "./options.js";
import { resultPanel, summary } from "./result.js";

/** @typedef {import("./batch.js").ImportBatch} Batch */

const TYPING_MS = 600;

/** @type {import("../../core/router.js").View} */
export function importView(signal) {
  const own = batch;
  if (!own) return [heading("Import"), importPanel(signal)];
  const page = box("stack import", loading(`Reading ${own.file?.name ?? "the file"}…`));
  const refused = (/** @type {unknown} */ error) => {
    const again = () => (own.dropUpload(), redraw());
    fill(page, title(own, leave(own), button("Try again", again)), notice("bad", messageOf(error)));
  };
  own.open().then(() => {
    if (signal.aborted) return;
    if (own.isOver) go(own.destination);
    else fill(page, editor(own, signal));
  }, refused);
  return page;
}

/** @param {Batch} own @param {...import("../../core/dom.js").Child} tools */
function title(own, ...tools) {
  const place = own.files.length > 1 && hint(`File ${own.at + 1} of ${own.files.length}`);
  return heading(`Import ${own.file.name}`, place, box("row push", ...tools));
}

/** @param {Batch} own */
const leave = (own) => [
  button("Cancel", () => go("runs")),
  own.files.length > 1 && button("Skip this file", () => (own.skip(), redraw())),
];

/** @param {Batch} own @param {AbortSignal} signal */
function editor(own, signal) {
  const [status, columns, result] = [box("stack"), box("stack region"), box("stack region")];
  status.role = "status";
  let [typing, isLooking, refusal] = [0, false, ""];

  /** One request at a time, because a long recording takes seconds. */
  async function look() {
    clearTimeout(typing);
    if (isLooking || signal.aborted) return;
    [isLooking, refusal] = [true, ""];
    const asked = JSON.stringify(own.settings);
    await own.look().catch((error) => (refusal = messageOf(error)));
    isLooking = false;
    if (asked === JSON.stringify(own.settings)) show();
    else typing = setTimeout(look, 0);
  }

  /** @param {boolean} [typed] */
  function changed(typed) {
    // Corrections mean other things to a table than to a recording.
    if (Object.keys(own.settings.columns).length) own.settings.options.read_as ??= own.preview?.read_as;
    columns.ariaBusy = result.ariaBusy = "true";
    store.disabled = storeAll.disabled = true;
    clearTimeout(typing);
    typing = setTimeout(look, typed ? TYPING_MS : 0);
  }

  function show() {
    const { preview } = own;
    if (!preview) return;
    const uploadAgain = button("Upload again", () => (own.dropUpload(), changed()), { class: "small" });
    const problem = refusal || (preview.problem && messageOf(preview.problem.replace(`${preview.file_name}: `, "")));
    const cause = problem && [h("strong", {}, "It cannot be imported yet: "), problem, " ", refusal && uploadAgain];
    fill(status, cause ? notice("bad", cause) : notice("good", summary(preview)));
    options.show(preview);
    const caret = document.activeElement instanceof HTMLInputElement && document.activeElement.selectionStart;
    fill(columns, columnList(preview, own.settings.columns, changed));
    if (caret && columns.contains(document.activeElement))
      /** @type {HTMLInputElement} */ (document.activeElement).setSelectionRange(caret, caret);
    fill(result, !problem && resultPanel(preview), warningList(preview.warnings));
    columns.ariaBusy = result.ariaBusy = "false";
    store.disabled = storeAll.disabled = Boolean(problem);
  }

  /** @param {boolean} all Go on until a file has other columns or a problem. */
  async function storeRuns(all) {
    do {
      await own.store();
      if (all) await own.open().catch(() => {}); // The view then tries again, and shows the refusal.
    } while (all && !signal.aborted && own.isLikeTheLast && own.preview && !own.preview.problem);
    if (batch === own) redraw();
  }

  const left = own.files.length - own.at;
  const store = action("Import", () => storeRuns(false), { class: "primary" });
  const storeAll = action(`Import all ${left} like this`, () => storeRuns(true), { hidden: left < 2 });
  const options = fileOptions(own, changed);
  const forget = () => {
    own.settings = { options: {}, columns: {} };
    redraw();
  };
  show();
  if (!own.isCurrent) changed();
  const tools = button("Undo corrections", forget, { class: "small" });
  return [
    title(own, leave(own), storeAll, store),
    status,
    box("columns with-side", box("stack", options.element, panel({ title: "Columns", tools }, columns)), result),
  ];
}
