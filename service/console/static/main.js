import { get, onUnauthorized } from "./core/api.js";
import { context } from "./core/context.js";
import { byId, fill } from "./core/dom.js";
import { live } from "./core/live.js";
import { startRouter } from "./core/router.js";
import { routes } from "./routes.js";
import { raiseAlarms } from "./shell/alarm.js";
import { showBanners } from "./shell/banners.js";
import { showHeader } from "./shell/header.js";
import { showProgress } from "./shell/progress.js";
import { signInForm } from "./shell/sign-in.js";
import { failure } from "./ui/panels.js";

const RETRY_MS = 2000;

let lifetime = new AbortController();
let builtFor = "";

/** Build the page, unless it already stands for this user and this rig. A restarted service may change either. */
async function start() {
  /** @type {Api.Session} */
  const session = await get("/session");
  /** @type {Api.RigConfig | null} */
  const config = session.role ? await get("/rig/config") : null;
  const [units, levels, names] = config
    ? await Promise.all(["/units", "/rig/probes", "/setting-labels"].map((path) => get(path)))
    : [];
  const identity = JSON.stringify([session, config]);
  if (identity === builtFor) return;
  builtFor = identity;
  lifetime.abort();
  lifetime = new AbortController();
  if (!config) {
    fill(byId("header"));
    fill(byId("banners"));
    fill(byId("view"), signInForm(start));
    return;
  }
  Object.assign(context, { session, config, units, levels: levels.probes, labels: names.labels });
  showHeader(byId("header"), start, lifetime.signal);
  showBanners(byId("banners"), lifetime.signal);
  raiseAlarms(lifetime.signal);
  live.connect(startOrRetry, lifetime.signal);
  startRouter(byId("view"), routes, lifetime.signal);
}

async function startOrRetry() {
  try {
    await start();
  } catch (error) {
    if (builtFor) return; // The banner tells of it, and the stream keeps trying.
    fill(byId("view"), failure(error));
    setTimeout(startOrRetry, RETRY_MS);
  }
}

onUnauthorized(startOrRetry);
showProgress(byId("progress"));
// A file dropped beside the import area would otherwise replace the page, and Stop with it.
for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.preventDefault());
startOrRetry();
