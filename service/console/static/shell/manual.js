// Which part of the manual explains each view, and each tab of a run.

import { h } from "../core/dom.js";
import { currentPath } from "../core/router.js";

/** The first pattern that matches the view's path counts. @type {[RegExp, string][]} */
export const PARTS = [
  [/^(live)?$/, "console.md#live"],
  [/^runs$/, "console.md#runs"],
  [/^runs\/import$/, "files.md#importing-in-the-console"],
  [/^runs\/compare\//, "looking-at-a-run.md#comparing-runs"],
  [/^(runs\/\d+|monitoring)\/region$/, "monitoring.md#the-acceptance-region"],
  [/^runs\/\d+\/severity$/, "casing-sensors.md#overall-velocity"],
  [/^(runs\/\d+\/)?criticals$/, "critical-speeds.md#reading-the-result"],
  [/^runs\/\d+\/model$/, "balancing.md#the-drawing"],
  [/^runs\/\d+\/whirl$/, "whirl-and-stress.md"],
  [/^runs\/\d+\/findings$/, "findings.md"],
  [/^runs\/\d+\/details$/, "console.md#reports"],
  [/^runs\/\d+\/(waveform|orbits|centreline)$/, "looking-at-a-run.md#orbit-and-waveform"],
  [/^runs\/\d+\/(spectra|cascade)$/, "looking-at-a-run.md#spectra"],
  [/^runs\/\d+(\/(bode|trend))?$/, "looking-at-a-run.md#the-speed-cursor"],
  [/^balancing$/, "first-job.md"],
  [/^balancing\/\d+$/, "balancing.md#the-job"],
  [/^(balancing\/)?(stored|typed|worksheet\/\d+)$/, "balancing.md#worksheets"],
  [/^slow-speed(\/\d+)?$/, "slow-speed.md#the-job"],
  [/^what-if(\/\d+)?$/, "whirl-and-stress.md#trying-other-supports"],
  [/^monitoring(\/trend)?$/, "monitoring.md#the-trend"],
  [/^monitoring\/history$/, "monitoring.md#the-history-of-the-rotor"],
  [/^rig$/, "console.md#rig"],
  [/^check$/, "hardware.md#checking-the-rig-in-the-console"],
  [/^log$/, "console.md#log"],
];

/** It opens in a tab of its own, so that the console and its alarms keep running. @param {AbortSignal} signal */
export function manualLink(signal) {
  const link = h("a", { class: "button", target: "rotorscope-manual", title: "The manual of this view" }, "Help");
  const follow = () => {
    const [, part] = PARTS.find(([pattern]) => pattern.test(currentPath())) ?? [, "console.md"];
    link.href = `manual/docs/${part}`;
  };
  addEventListener("hashchange", follow, { signal });
  follow();
  return link;
}
