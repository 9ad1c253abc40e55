// A worksheet: a balancing job from stored runs or typed readings.

import { get, send, url } from "../../../core/api.js";
import { context } from "../../../core/context.js";
import { fill, h } from "../../../core/dom.js";
import { dateTime } from "../../../core/format.js";
import { recall, remember } from "../../../core/memory.js";
import { go, redraw } from "../../../core/router.js";
import { button, confirmedAction, downloadLink, reportLink } from "../../../ui/controls.js";
import { badge, box, folded, heading, notice, pager, panel, region, table } from "../../../ui/panels.js";
import { signOffForm } from "../../../ui/sign-off.js";
import { addRun, draftOf, newDraft, typedWeight } from "./draft.js";
import { worksheetForm } from "./form.js";
import { peakText, results } from "./results.js";

/** @typedef {import("./draft.js").Draft} Draft */

const PATH = "/balancing/worksheets";

/** @param {{id: number, name: string}} sheet */
const titleOf = (sheet) => sheet.name || `Worksheet ${sheet.id}`;

/** @param {string} key */
const keptDraft = (key) => recall(key, /** @type {Draft | null} */ (null));

/** @param {string} key */
function forget(key) {
  remember(key, null);
  redraw();
}

/** @type {import("../../../core/router.js").View} */
export async function newWorksheetView(signal, source) {
  const key = `worksheet.${source}`;
  const draft = keptDraft(key) ?? newDraft(source === "typed");
  /** @param {object} entries */
  async function create(entries) {
    const { id } = await send("POST", PATH, entries);
    remember(key, null);
    if (!signal.aborted) go(`balancing/worksheet/${id}`);
  }
  const { element } = await worksheetForm(draft, () => remember(key, draft), create);
  const clear = confirmedAction("Clear the form", "Forget what you have entered?", async () => forget(key));
  const title = draft.typed ? "Balance from typed readings" : "Balance from stored runs";
  return [heading(title, box("push", clear)), panel("Runs and weights", element)];
}

/** @type {import("../../../core/router.js").View} */
export async function worksheetView(_signal, id) {
  /** @type {Api.Worksheet} */
  const sheet = await get(`${PATH}/${id}`);
  const [key, ours] = [`worksheet.${sheet.uid}`, sheet.rig === context.config.name];
  const draft = keptDraft(key) ?? draftOf(sheet.entries, sheet.typed);
  const [unsaved, answer] = [box("problem"), box("stack")];

  /** Advice that belongs to other entries must not be followed. */
  function markChanged() {
    remember(key, draft);
    if (answer.inert) return;
    answer.inert = true;
    const discard = confirmedAction("Discard the changes", "Go back to the stored entries?", async () => forget(key));
    fill(
      unsaved,
      notice("warn", box("row", "The entries have changed. Press Calculate to renew the advice.", discard)),
    );
  }

  /** @param {object} entries */
  async function replace(entries) {
    await send("PUT", `${PATH}/${id}`, entries);
    forget(key);
    document.getElementById("view")?.scrollTo(0, 0);
  }

  const { element, edit } = await worksheetForm(draft, markChanged, replace);
  const entries = panel("Runs and weights", element);
  const change = () => entries.scrollIntoView();

  /** The weights are filled in as they are printed in the instructions. */
  function verify() {
    const weights = (sheet.step?.weights ?? []).map((each) => {
      const isNew = !each.hole && sheet.step?.put_on.some((other) => JSON.stringify(other) === JSON.stringify(each));
      const rounded = { mass_g: Number(each.mass_g.toPrecision(4)), angle_deg: Number(each.angle_deg.toFixed(1)) };
      return typedWeight(isNew ? { ...each, ...rounded } : each);
    });
    edit(() => addRun(draft, true, weights));
    const card = [...element.querySelectorAll(".card")][draft.runs.length - 1];
    /** @type {HTMLElement} */ (card.querySelector("input, select")).focus();
  }

  fill(answer, await results(sheet, ours ? verify : null));
  if (keptDraft(key)) markChanged();
  const remove = () => send("DELETE", `${PATH}/${id}`).then(() => (remember(key, null), go("balancing")));
  const tools = box(
    "row push",
    ours && button("Change the entries", change),
    reportLink(url(`/jobs/${id}/report`)),
    downloadLink("Archive", url(`/jobs/${id}/archive`)),
    confirmedAction("Delete", "Delete the worksheet? Its stored runs stay.", remove),
  );
  const signOff = folded("Sign-off for the report", signOffForm(`/jobs/${id}`, sheet.sign_off));
  const foreign = notice("info", `This worksheet belongs to the rig ${sheet.rig}. You can change it only there.`);
  return [heading(titleOf(sheet), stateBadge(sheet), tools), unsaved, answer, ours ? entries : foreign, signOff];
}

/** @param {Api.WorksheetSummary} sheet */
const stateBadge = ({ problem, status }) =>
  problem ? badge("warn", "No advice yet") : badge("info", status === "done" ? "Measured" : "Not verified");

/** The ways to begin a worksheet, and those that there are. */
export function worksheetsPanel() {
  let offset = 0;
  const list = region(async () => {
    /** @type {{items: Api.WorksheetSummary[], total: number, limit: number, offset: number}} */
    const page = await get(PATH, { limit: 10, offset });
    const rows = page.items.map((sheet) => [
      h("a", { href: `#/balancing/worksheet/${sheet.id}` }, titleOf(sheet)),
      dateTime(sheet.created_at),
      peakText(sheet.before),
      peakText(sheet.after),
      stateBadge(sheet),
    ]);
    const turn = (/** @type {number} */ to) => ((offset = to), list.reload());
    const headers = ["Worksheet", "Started", "Peak 1X before#", "Peak 1X after#", "Status"];
    return page.total > 0 && [table(headers, rows), pager(page, turn)];
  });
  const begin = (/** @type {string} */ source, /** @type {string} */ label) =>
    h("a", { class: "button", href: `#/balancing/${source}` }, label);
  const ways = box("row", begin("stored", "From imported or earlier runs"), begin("typed", "From typed readings"));
  return panel("Worksheets: balance without running the rig", ways, list.element);
}
