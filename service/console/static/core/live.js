// The live stream, and whether to believe it.

import { get, url } from "./api.js";
import { worded } from "./sentences.js";

const TICK_MS = 250;
const TICKS_UNTIL_LOST = 6;
const TICKS_BETWEEN_TRIES = 10;
const STALE_S = 1.5;

class Live {
  /** @type {"connecting" | "connected" | "lost"} */
  status = "connecting";
  /** The last frame, however old. @type {Api.Frame | null} */
  last = null;
  /** The rig's last state, however old. It is also kept up while the tab is hidden. @type {Api.RigState | null} */
  lastHeard = null;
  /** @type {Set<() => void>} */
  #watchers = new Set();
  /** @type {Set<() => void>} */
  #listeners = new Set();
  /** @type {EventSource | undefined} */
  #source;
  #scopeViewers = 0;
  #silentTicks = 0;
  #leastDelayS = Infinity;
  #drawPending = false;
  #asking = false;
  #checkService = () => {};

  /** The rig's state, or null unless it is current. */
  get rig() {
    return this.status === "connected" && this.last ? this.last.rig : null;
  }

  /** The same, but also null while the readings in it are old. */
  get readings() {
    return (this.rig?.age_s ?? Infinity) < STALE_S ? this.rig : null;
  }

  /**
   * @param {() => void} checkService Called when the service may have restarted, or turned us away.
   * @param {AbortSignal} signal
   */
  connect(checkService, signal) {
    this.#checkService = checkService;
    const timer = setInterval(() => this.#countSilence(), TICK_MS);
    const ticker = new Worker("static/core/ticker.js");
    ticker.onmessage = () => this.#askWhileHidden();
    signal.addEventListener("abort", () => {
      clearInterval(timer);
      ticker.terminate();
      this.#source?.close();
      this.#source = undefined;
    });
    // A browser has six connections to a host. If hidden tabs kept theirs, Stop could find none free.
    document.addEventListener("visibilitychange", () => this.#restart(), { signal });
    this.#restart();
  }

  /** Call now, and after each frame that there is time to draw. @param {() => void} listener @param {AbortSignal} signal */
  subscribe(listener, signal) {
    if (signal.aborted) return;
    this.#listeners.add(listener);
    signal.addEventListener("abort", () => this.#listeners.delete(listener));
    listener();
  }

  /** Like `subscribe`, but it does not wait for drawing, so it works in a hidden tab. @param {() => void} watcher @param {AbortSignal} signal */
  watch(watcher, signal) {
    this.#watchers.add(watcher);
    signal.addEventListener("abort", () => this.#watchers.delete(watcher));
  }

  /** Have frames carry waveforms until the signal ends. @param {AbortSignal} signal */
  wantScope(signal) {
    const count = (/** @type {number} */ change) => {
      this.#scopeViewers += change;
      if (this.#source) this.#open();
    };
    count(1);
    signal.addEventListener("abort", () => count(-1));
  }

  #restart() {
    this.status = "connecting";
    this.#silentTicks = 0;
    this.#open();
    this.#announce();
  }

  #open() {
    this.#source?.close();
    if (document.hidden) return;
    const source = (this.#source = new EventSource(url("/live", { scope: this.#scopeViewers > 0 })));
    this.#leastDelayS = Infinity;
    source.onmessage = (event) => this.#take(worded(JSON.parse(event.data)));
    source.onerror = () => {
      const refused = source.readyState === EventSource.CLOSED;
      source.close();
      this.#lose();
      if (refused) this.#checkService();
    };
  }

  /** @param {Api.Frame} frame */
  #take(frame) {
    const delayS = performance.now() / 1000 - frame.clock_s;
    this.#leastDelayS = Math.min(this.#leastDelayS, delayS);
    if (delayS - this.#leastDelayS > STALE_S) return; // It waited in a queue on the way, and counts as silence.
    if (this.status !== "connected" && this.last) this.#checkService();
    this.status = "connected";
    this.last = frame;
    this.lastHeard = frame.rig;
    this.#silentTicks = 0;
    this.#announce();
  }

  /** Counts ticks, not time, so that a page that was busy drawing does not blame the connection. */
  #countSilence() {
    if (document.hidden) return;
    this.#silentTicks += 1;
    if (this.#silentTicks >= TICKS_UNTIL_LOST) this.#lose();
    if (this.#silentTicks % TICKS_BETWEEN_TRIES === 0) this.#open();
  }

  /** Short requests, one at a time, which leave the connections free. */
  async #askWhileHidden() {
    if (!document.hidden || this.#asking) return;
    this.#asking = true;
    this.lastHeard = await get("/rig").catch(() => this.lastHeard);
    this.#asking = false;
    this.#announce();
  }

  #lose() {
    this.status = "lost";
    this.#announce();
  }

  #announce() {
    for (const watcher of this.#watchers) watcher();
    if (this.#drawPending) return;
    this.#drawPending = true;
    requestAnimationFrame(() => {
      this.#drawPending = false;
      for (const listener of [...this.#listeners]) {
        try {
          listener();
        } catch (error) {
          reportError(error); // One faulty view must not freeze the alarms.
        }
      }
    });
  }
}

export const live = new Live();

/**
 * Call when something about the rig changes, but not for its first value.
 * @param {(rig: Api.RigState) => unknown} pick
 * @param {() => void} listener
 * @param {AbortSignal} signal
 */
export function onRigChange(pick, listener, signal) {
  /** @type {unknown} */
  let known;
  live.subscribe(() => {
    if (!live.rig) return;
    const before = known;
    known = pick(live.rig);
    if (before !== undefined && before !== known) listener();
  }, signal);
}
