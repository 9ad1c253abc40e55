// What the user is waiting for. shell/progress.js shows it, so no view needs to.

/**
 * @typedef {object} Wait
 * @property {string} id The name by which the service knows the request.
 * @property {number} sinceMs
 * @property {number} [uploaded] The share of a file that has gone, until all of it has.
 * @property {boolean} [isLink] The browser takes the answer, so only the service can tell when it has ended.
 * @property {(line: string) => void} [show] Another place that shows the progress.
 */

/** The oldest comes first. @type {Set<Wait>} */
export const waits = new Set();

/** @param {Pick<Wait, "isLink" | "show">} [more] @returns {Wait} */
export function beginWait(more = {}) {
  const id = crypto.getRandomValues(new Uint32Array(3)).join("-");
  const wait = { id, sinceMs: performance.now(), ...more };
  waits.add(wait);
  return wait;
}

/** A link's address, named so that its progress shows. @param {string} href @param {Wait["show"]} [show] */
export function watchedAddress(href, show) {
  const address = new URL(href, document.baseURI);
  address.searchParams.set("progress_id", beginWait({ isLink: true, show }).id);
  return address.href;
}
