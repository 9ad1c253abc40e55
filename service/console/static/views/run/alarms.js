import { h } from "../../core/dom.js";
import { alarmTable, alarmTime, alarmTone, worstFirst } from "../../ui/alarms.js";
import { folded, notice } from "../../ui/panels.js";

/** The worst alarm in a sentence, with the others folded below it. @param {Api.Run} run */
export function runAlarms({ alarms }) {
  const [worst] = worstFirst(alarms);
  if (!worst) return null;
  const title = h("strong", {}, worst.kind === "trip" ? "Trip. " : "Alert. ");
  const all = alarms.length > 1 && folded(`All ${alarms.length} alarms of this run`, alarmTable(alarms));
  return notice(alarmTone(worst), title, `${worst.message} (${alarmTime(worst)})`, all);
}
