// The sound and the tab's title, for an operator who is not looking at the page.

import { live } from "../core/live.js";

const TITLES = { byHand: "⚠ STOP THE MOTOR BY HAND · ", tripped: "⚠ Tripped · ", alert: "⚠ Alert · " };
const PITCH_HZ = 880;
const SWING_HZ = 220;
const SWINGS_PER_S = 2;
const VOLUME = 0.25;

class Siren {
  /** @type {AudioContext | undefined} */
  #audio;
  /** @type {OscillatorNode[]} */
  #oscillators = [];
  /** By the operator, for this alarm only. */
  silenced = false;

  /** A browser allows sound only after the first click or key press in the page. */
  get allowed() {
    return this.#audio !== undefined;
  }

  allow() {
    this.#audio ??= new AudioContext();
  }

  /** @param {boolean} alarmed */
  follow(alarmed) {
    this.silenced &&= alarmed;
    if (!alarmed || this.silenced) this.#oscillators.splice(0).forEach((each) => each.stop());
    else if (this.#audio && !this.#oscillators.length) this.#start(this.#audio);
  }

  /** One oscillator swings the other's pitch, so the sound needs no timer. @param {AudioContext} audio */
  #start(audio) {
    const tone = new OscillatorNode(audio, { type: "square", frequency: PITCH_HZ });
    const swing = new OscillatorNode(audio, { type: "square", frequency: SWINGS_PER_S });
    swing.connect(new GainNode(audio, { gain: SWING_HZ })).connect(tone.frequency);
    tone.connect(new GainNode(audio, { gain: VOLUME })).connect(audio.destination);
    this.#oscillators = [tone, swing];
    this.#oscillators.forEach((each) => each.start());
    audio.resume();
  }
}

export const siren = new Siren();

/** The last that was heard counts, so losing the connection does not end an alarm. @param {AbortSignal} signal */
export function raiseAlarms(signal) {
  const show = (/** @type {Api.RigState | null} */ rig) => {
    const page = Object.values(TITLES).reduce((title, prefix) => title.replace(prefix, ""), document.title);
    const alert = rig?.alarms.some((alarm) => !alarm.acknowledged) ? TITLES.alert : "";
    const title = `${rig?.stop_by_hand ? TITLES.byHand : rig?.trip ? TITLES.tripped : alert}${page}`;
    if (title !== document.title) document.title = title;
    siren.follow(Boolean(rig?.stop_by_hand));
  };
  for (const kind of ["click", "keyup"]) addEventListener(kind, () => siren.allow(), { signal, capture: true });
  live.watch(() => show(live.lastHeard), signal);
  signal.addEventListener("abort", () => show(null));
}
