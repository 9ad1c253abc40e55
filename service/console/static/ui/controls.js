// Buttons and forms. None of them is modal: nothing may come between the operator and Stop.

import { mayOperate } from "../core/context.js";
import { lengthUnit } from "../core/conventions.js";
import { byId, fill, h } from "../core/dom.js";
import { watchedAddress } from "../core/waits.js";
import { box, messageOf, notice } from "./panels.js";

/** @typedef {import("../core/dom.js").Child} Child */
/** @typedef {import("../core/dom.js").Attributes} Attributes */

const TOAST_MS = 12000;

export const operatorOnly = () => (mayOperate() ? {} : { disabled: true, title: "Your token is read-only." });

/** @param {import("./panels.js").Tone} tone @param {string} message */
export function toast(tone, message) {
  const close = h("button", { type: "button", click: () => shown.remove() }, "Close");
  const shown = h("div", { role: "alert" }, notice(tone, message), close);
  fill(byId("toasts"), shown);
  setTimeout(() => shown.remove(), TOAST_MS);
}

/** @param {Child} label @param {() => unknown} click @param {Attributes} [attributes] */
export const button = (label, click, attributes = {}) => h("button", { type: "button", click, ...attributes }, label);

/**
 * A button that changes something in the service. A second click waits for the first, and a refusal is shown.
 * @param {Child} label
 * @param {() => Promise<unknown>} work
 * @param {Attributes} [attributes]
 */
export function action(label, work, attributes = {}) {
  const click = () => once(element, work, (message) => toast("bad", message));
  const element = button(label, click, { ...attributes, ...operatorOnly() });
  return element;
}

/** An action that asks first. @param {string} label @param {string} question @param {() => Promise<unknown>} work */
export function confirmedAction(label, question, work) {
  const rest = () => fill(element, button(label, ask, { "data-key": "choice", ...operatorOnly() }));
  const ask = () =>
    fill(element, question, action("Yes", work, { class: "danger" }), button("No", rest, { "data-key": "choice" }));
  const element = box("row");
  rest();
  return element;
}

/**
 * A form that shows a refusal in place, and keeps what was typed.
 * @param {(values: FormData) => Promise<unknown>} submit
 * @param {...Child} children
 */
export function form(submit, ...children) {
  const problem = h("div", { role: "alert", class: "problem" });
  const element = h("form", { class: "stack" }, ...children, problem);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    fill(problem);
    const refuse = (/** @type {string} */ message) => {
      fill(problem, notice("bad", message));
      problem.scrollIntoView({ block: "nearest" });
    };
    once(element, () => submit(new FormData(element)), refuse);
  });
  return element;
}

/** @param {string} label @param {Attributes} [attributes] */
export const submitButton = (label, attributes = {}) =>
  h("button", { class: "primary", ...attributes, ...operatorOnly() }, label);

/** @param {string} label @param {Child} control */
export const field = (label, control) => h("label", { class: "field" }, h("span", {}, label), control);

/** @param {string} label @param {string} name @param {Attributes} [attributes] */
export const textField = (label, name, attributes = {}) =>
  field(label, h("input", { name, maxlength: 200, autocomplete: "off", ...attributes }));

/** @param {string} label @param {string} name @param {Attributes} [attributes] */
export const numberField = (label, name, attributes = {}) =>
  field(label, h("input", { name, type: "number", step: "any", ...attributes }));

/** @param {string} label @param {Attributes} attributes */
export const checkbox = (label, attributes) =>
  h("label", { class: "check" }, h("input", { type: "checkbox", ...attributes }), label);

/** @param {string} label @param {boolean} checked @param {(checked: boolean) => void} change */
export const toggle = (label, checked, change) =>
  checkbox(label, { checked, "data-key": label, change: (event) => change(event.target.checked) });

/** @typedef {[value: string, label: string][]} Options */

/** @param {string} label @param {Options} options @param {string} chosen @param {Attributes} attributes */
export function selectField(label, options, chosen, attributes) {
  const entries = options.map(([value, text]) => h("option", { value, selected: value === chosen }, text));
  return field(label, h("select", { "data-key": label, "aria-label": label, ...attributes }, entries));
}

/** One of a few, all in view. @param {string} label @param {Options} options @param {string} chosen @param {(value: string) => void} change */
export function choice(label, options, chosen, change) {
  const buttons = options.map(([value, text]) => {
    const click = () => {
      for (const each of buttons) each.ariaPressed = String(each === element);
      change(value);
    };
    const element = button(text, click, { "aria-pressed": String(value === chosen), "data-key": `${label} ${value}` });
    return element;
  });
  return h("div", { class: "choice", role: "group", "aria-label": label }, buttons);
}

/** @param {string[]} names @returns {Options} */
export const named = (names) => names.map((name) => [name, name]);

/** @param {string} label @param {string} href */
export function downloadLink(label, href) {
  const link = h("a", { class: "button", href, download: true }, label);
  link.addEventListener("click", () => link.setAttribute("href", watchedAddress(href)));
  return link;
}

/** Opens the report in the chosen unit. Its tab shows the progress until then. @param {string} href Without a query. */
export function reportLink(href) {
  const address = `${href}?unit=${lengthUnit()}`;
  const click = (/** @type {MouseEvent} */ event) => {
    const tab = !(event.ctrlKey || event.metaKey || event.shiftKey) && open();
    if (!tab) return;
    event.preventDefault();
    const { body } = tab.document;
    Object.assign(body.style, { margin: "20vh 0", textAlign: "center", font: "18px system-ui" });
    body.textContent = tab.document.title = "Writing the report";
    tab.location.replace(watchedAddress(address, (line) => (body.textContent = line)));
    tab.opener = null;
  };
  return h("a", { class: "button", href: address, target: "_blank", click }, "Report");
}

/** Undefined, and so left out of a request, where the field is empty. @param {FormData} values @param {string} name */
export const textIn = (values, name) => String(values.get(name) ?? "").trim() || undefined;

/** @param {FormData} values @param {string} name */
export const numberIn = (values, name) => (textIn(values, name) ? Number(values.get(name)) : undefined);

/** Numbers typed with spaces between them. @param {FormData} values @param {string} name */
export function numbersIn(values, name) {
  const text = textIn(values, name);
  const numbers = text?.split(/[,;]?\s+|;/).map(Number) ?? [];
  if (!numbers.every(Number.isFinite))
    throw new Error(`“${text}” is not a list of numbers. Put a space between them, and use a decimal point.`);
  return numbers;
}

/** @param {HTMLElement} element @param {() => Promise<unknown>} work @param {(message: string) => void} refuse */
async function once(element, work, refuse) {
  if (element.ariaBusy === "true") return;
  element.ariaBusy = "true";
  try {
    await work();
  } catch (error) {
    refuse(messageOf(error, element));
  } finally {
    element.ariaBusy = "false";
  }
}
