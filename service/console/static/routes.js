import { balancingJobView } from "./views/balancing/job.js";
import { balancingJobsView } from "./views/balancing/jobs.js";
import { newWorksheetView, worksheetView } from "./views/balancing/worksheet/page.js";
import { commissioningView } from "./views/commissioning/commissioning.js";
import { importView } from "./views/import/preview.js";
import { liveView } from "./views/live/live.js";
import { logView } from "./views/log.js";
import { monitoringView } from "./views/monitoring/monitoring.js";
import { rigView } from "./views/rig.js";
import { latestCriticalsView, runView } from "./views/run/run.js";
import { compareView } from "./views/runs/compare.js";
import { runsView } from "./views/runs/runs.js";
import { slowSpeedJobView } from "./views/slow-speed/job.js";
import { slowSpeedJobsView } from "./views/slow-speed/jobs.js";
import { whatIfView } from "./views/whirl/what-if.js";

/** @type {import("./core/router.js").Route[]} */
export const routes = [
  [/^(?:live)?$/, liveView],
  [/^runs$/, runsView],
  [/^runs\/import$/, importView],
  [/^runs\/compare\/([\d,]+)$/, compareView],
  [/^runs\/(\d+)(?:\/(\w+))?$/, runView],
  [/^criticals$/, latestCriticalsView],
  [/^balancing$/, balancingJobsView],
  [/^balancing\/(\d+)$/, balancingJobView],
  [/^balancing\/stored$/, (signal) => newWorksheetView(signal, "stored")],
  [/^balancing\/typed$/, (signal) => newWorksheetView(signal, "typed")],
  [/^(?:balancing\/)?worksheet\/(\d+)$/, worksheetView],
  [/^slow-speed$/, slowSpeedJobsView],
  [/^slow-speed\/(\d+)$/, slowSpeedJobView],
  [/^what-if(?:\/(\d+))?$/, whatIfView],
  [/^monitoring(?:\/(\w+))?$/, monitoringView],
  [/^rig$/, rigView],
  [/^check$/, commissioningView],
  [/^log$/, logView],
];
