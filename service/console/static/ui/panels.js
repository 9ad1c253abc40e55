// The pieces that views are laid out from.

import { fill, h } from "../core/dom.js";
import { withLabels, words } from "../core/format.js";

/** @typedef {import("../core/dom.js").Child} Child */

/** @param {string} className @param {...Child} children */
export const box = (className, ...children) => h("div", { class: className }, ...children);

/** @param {...Child} children */
export const hint = (...children) => h("p", { class: "hint" }, ...children);

/** @param {string} title @param {...Child} tools */
export const heading = (title, ...tools) => box("heading", h("h1", {}, title), ...tools);

/** @param {string | {title: Child, tools?: Child, class?: string}} head @param {...Child} children */
export function panel(head, ...children) {
  const { title, tools, class: kind = "" } = typeof head === "string" ? { title: head, tools: null } : head;
  return h("section", { class: `panel ${kind}` }, h("header", {}, h("h2", {}, title), tools), box("body", ...children));
}

/** @param {string} title @param {...Child} children */
export const folded = (title, ...children) => h("details", {}, h("summary", {}, title), box("stack", ...children));

/** @param {Child[]} headers A title that ends in "#" marks a column of numbers. @param {Child[][]} rows */
export function table(headers, rows) {
  const kinds = headers.map((title) => (typeof title === "string" && title.endsWith("#") ? "number" : null));
  const titles = headers.map((title, at) =>
    h("th", { scope: "col", class: kinds[at] }, kinds[at] ? String(title).slice(0, -1) : title),
  );
  const lines = rows.map((cells) => h("tr", {}, ...cells.map((cell, at) => h("td", { class: kinds[at] }, cell))));
  return box("table", h("table", {}, h("thead", {}, h("tr", {}, titles)), h("tbody", {}, lines)));
}

/** @param {([string, Child] | false | null)[]} entries */
export const facts = (entries) =>
  h("dl", { class: "facts" }, ...entries.map((entry) => entry && [h("dt", {}, entry[0]), h("dd", {}, entry[1])]));

/** Headline figures. @param {[label: string, value: string, detail?: string][]} entries */
export const figures = (entries) =>
  box(
    "figures",
    ...entries.map(([label, value, detail]) => box("", hint(label), h("strong", {}, value), hint(detail))),
  );

/** @typedef {"good" | "warn" | "bad" | "info" | "plain"} Tone Each has its own sign, so colour is never alone. */

/** @param {Tone} tone @param {Child} text */
export const badge = (tone, text) => h("span", { class: `badge ${tone}` }, text);

/** @type {Record<string, Tone>} */
const STATUS_TONES = {
  running: "info",
  open: "info",
  completed: "good",
  done: "good",
  interrupted: "warn",
  tripped: "bad",
  failed: "bad",
};

/** @param {string} status */
export const statusBadge = (status) => badge(STATUS_TONES[status] ?? "plain", words(status));

/** @param {Tone} tone @param {...Child} children */
export const notice = (tone, ...children) => box(`notice ${tone}`, box("", ...children));

/** @param {Api.ResultWarning[]} warnings @param {Tone} [tone] */
export const warningList = (warnings, tone = "warn") =>
  warnings.map((each) => notice(tone, h("strong", {}, `${words(each.code)}. `), withLabels(each.message)));

/** @param {string} message @param {...Child} cures */
export const empty = (message, ...cures) => box("empty", h("p", {}, message), ...cures);

export const loading = (message = "Loading…") => h("div", { class: "empty loading", role: "status" }, message);

/** @param {unknown} error @param {ParentNode} [form] */
export const messageOf = (error, form) => withLabels(error instanceof Error ? error.message : String(error), form);

/** @param {unknown} error @param {() => void} [retry] */
export function failure(error, retry) {
  if (error instanceof TypeError) reportError(error);
  const again = retry && h("button", { type: "button", click: retry }, "Try again");
  return h("div", { class: "empty", role: "alert" }, notice("warn", messageOf(error)), again);
}

/**
 * An area that loads its own content. The old content stays, dimmed, until the newest request has answered.
 * @param {() => Promise<Child>} load
 */
export function region(load, message = "Loading…") {
  const element = box("region stack", loading(message));
  let requests = 0;
  async function reload() {
    const own = ++requests;
    element.ariaBusy = "true";
    const content = await load().catch((error) => failure(error, reload));
    if (own !== requests) return;
    fill(element, content);
    element.ariaBusy = "false";
  }
  reload();
  return { element, reload };
}

/** @param {{total: number, limit: number, offset: number}} page @param {(offset: number) => void} turn */
export function pager({ total, limit, offset }, turn) {
  const button = (/** @type {string} */ label, /** @type {number} */ to) =>
    h("button", { type: "button", "data-key": label, disabled: to < 0 || to >= total, click: () => turn(to) }, label);
  const shown = `${offset + 1} to ${Math.min(total, offset + limit)} of ${total}`;
  return total > limit && box("row", button("Newer", offset - limit), hint(shown), button("Older", offset + limit));
}
