import { send } from "../core/api.js";
import { context } from "../core/context.js";
import { lengthUnit } from "../core/conventions.js";
import { fill, h, setText } from "../core/dom.js";
import { fixed } from "../core/format.js";
import { live } from "../core/live.js";
import { remember } from "../core/memory.js";
import { currentPath, redraw } from "../core/router.js";
import { button, choice, named, operatorOnly, toast } from "../ui/controls.js";
import { badge, box, messageOf } from "../ui/panels.js";
import { manualLink } from "./manual.js";
import { rigStatus, shownRpm } from "./status.js";

const STOP_TIMEOUT_MS = 3000;

/** @param {HTMLElement} root @param {() => Promise<void>} signedOut @param {AbortSignal} signal */
export function showHeader(root, signedOut, signal) {
  const { config, session } = context;
  const [state, speed] = [badge("plain", ""), h("span", { class: "speed" })];
  const setUnit = (/** @type {string} */ unit) => {
    remember("unit", unit);
    redraw();
  };
  const signOut = () => send("DELETE", "/session").then(signedOut, (error) => toast("bad", messageOf(error)));
  fill(
    root,
    // First in the page, so that it is the first thing that Tab reaches.
    button("Stop", stop, {
      class: "stop",
      "aria-keyshortcuts": "Alt+S",
      title: "Stop the drive (Alt+S)",
      ...operatorOnly(),
    }),
    box(
      "brand",
      h("img", { src: "static/icon.svg", alt: "" }),
      box("", h("b", {}, "Rotorscope"), box("", config.name)),
    ),
    navigation(signal),
    box("row readout", state, speed),
    manualLink(signal),
    choice("Unit of length", named(["µm", "mil"]), lengthUnit(), setUnit),
    session.sign_in_required && button("Sign out", signOut, { title: `${session.name} (${session.role})` }),
  );
  const shortcut = (/** @type {KeyboardEvent} */ event) => {
    // AltGr+S types a letter on some keyboards, and Windows reports it as Ctrl+Alt.
    if (!event.altKey || event.ctrlKey || event.code !== "KeyS") return;
    event.preventDefault();
    if (!event.repeat) stop();
  };
  addEventListener("keydown", shortcut, { signal });
  live.subscribe(() => {
    const { tone, text } = rigStatus();
    state.className = `badge ${tone}`;
    setText(state, text);
    setText(speed, `${fixed(shownRpm())} rpm`);
  }, signal);
}

async function stop() {
  try {
    await send("POST", "/rig/stop", undefined, AbortSignal.timeout(STOP_TIMEOUT_MS));
    const byHand = live.last?.rig.can_drive === false;
    toast(byHand ? "warn" : "info", byHand ? "The run has ended. Stop the motor by hand." : "The stop was sent.");
  } catch (error) {
    toast("bad", `Stop was not confirmed: use the rig's emergency stop. ${messageOf(error)}`);
  }
}

/** @param {AbortSignal} signal */
function navigation(signal) {
  const pages = [
    ["live", "Live"],
    ["runs", "Runs"],
    ["criticals", "Critical speeds"],
    ["balancing", "Balancing"],
    ...(context.config.actuators ? [["slow-speed", "Slow speed"]] : []),
    ["what-if", "What if"],
    ["monitoring", "Monitoring"],
    ["rig", "Rig"],
    ["check", "Check"],
    ["log", "Log"],
  ];
  const links = pages.map(([path, label]) => h("a", { href: `#/${path}` }, label));
  const mark = () => {
    const section = currentPath().endsWith("criticals") ? "criticals" : currentPath().split("/")[0] || "live";
    links.forEach((link, at) => (link.ariaCurrent = pages[at][0] === section ? "page" : null));
  };
  addEventListener("hashchange", mark, { signal });
  mark();
  return h("nav", { "aria-label": "Main" }, links);
}
