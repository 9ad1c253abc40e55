import { h } from "../../core/dom.js";
import { alarmTable, alarmTime, alarmTone, worstFirst } from "../../ui/alarms.js";
import { folded, notice } from "../../ui/panels.js";

/** The worst alarm in a sentence, with the others folded below it. @param {Api.Run} run */
export function runAlarms({ alarms }) {
  const [worst] = worstFirst(alarms);
  if (!worst) return null;
  // The run's reason gives the reading that tripped it, and the vibration may have risen after that.
  const trip = worst.peak === null ? "Trip. " : "Peak of the trip. ";
  const title = h("strong", {}, worst.kind === "trip" ? trip : "Alert. ");
  const all = alarms.length > 1 && folded(`All ${alarms.length} alarms of this run`, alarmTable(alarms));
  return notice(alarmTone(worst), title, `${worst.message} (${alarmTime(worst)})`, all);
}
