// One line for any request that keeps the user waiting: its stage, its fraction if that is known, and the time.

import { url } from "../core/api.js";
import { fill, h, setText } from "../core/dom.js";
import { waits } from "../core/waits.js";

/** @typedef {Pick<Api.RequestProgress, "under_way" | "stage" | "fraction">} State */

const QUIET_MS = 1200;
const REFRESH_MS = 400;
const ANSWER_MS = 1000;

/** @param {HTMLElement} root */
export function showProgress(root) {
  const stage = h("span", { role: "status" });
  const figures = h("span", { class: "hint" });
  const bar = h("progress", { "aria-label": "Progress of this stage" });
  fill(root, stage, figures, bar);

  async function refresh() {
    const wait = [...waits].find((each) => performance.now() - each.sinceMs >= QUIET_MS);
    const state = wait && (await stateOf(wait));
    if (wait?.isLink && !state?.under_way) waits.delete(wait);
    root.hidden = !(wait && waits.has(wait));
    if (wait && !root.hidden) {
      const text = state?.stage ?? "Waiting for the service";
      const share = state?.fraction == null ? "" : `${Math.floor(100 * state.fraction)} %, `;
      const numbers = share + elapsed(performance.now() - wait.sinceMs);
      setText(stage, text);
      setText(figures, numbers);
      bar.hidden = !share;
      bar.setAttribute("value", String(state?.fraction ?? 0));
      wait.show?.(`${text}: ${numbers}`);
    }
    setTimeout(refresh, REFRESH_MS);
  }
  refresh();
}

/** @param {import("../core/waits.js").Wait} wait @returns {Promise<State | null>} */
async function stateOf({ id, uploaded }) {
  if (uploaded !== undefined) return { under_way: true, stage: "Sending the file", fraction: uploaded };
  try {
    const response = await fetch(url(`/progress/${id}`), { signal: AbortSignal.timeout(ANSWER_MS) });
    return await response.json();
  } catch (error) {
    // A slow answer says nothing yet. A failure is for the request itself to tell.
    return error instanceof DOMException ? { under_way: true, stage: null, fraction: null } : null;
  }
}

/** @param {number} ms */
function elapsed(ms) {
  const seconds = Math.floor(ms / 1000);
  return seconds < 60 ? `${seconds} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}
