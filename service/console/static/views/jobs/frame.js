// What the pages of balancing and slow-speed jobs have in common.

import { get, send, url } from "../../core/api.js";
import { context } from "../../core/context.js";
import { fill, h } from "../../core/dom.js";
import { dateTime } from "../../core/format.js";
import { live, onRigChange } from "../../core/live.js";
import { go } from "../../core/router.js";
import { action, confirmedAction, downloadLink, reportLink } from "../../ui/controls.js";
import {
  box,
  empty,
  folded,
  heading,
  hint,
  messageOf,
  notice,
  pager,
  panel,
  region,
  statusBadge,
  table,
} from "../../ui/panels.js";
import { signOffForm } from "../../ui/sign-off.js";

/** @typedef {import("../../core/dom.js").Child} Child */
/** @typedef {Api.BalancingJob | Api.SlowSpeedJob} Job */
/** @typedef {(method: "POST" | "PATCH", part: string, body: object) => Promise<void>} Command Sends, and shows the job that comes back. */

const POLL_MS = 700;

/** @param {{id: number, name: string}} job */
const titleOf = (job) => job.name || `Job ${job.id}`;

/**
 * Keeps a job's page up to date.
 * @template {Job} Kind
 * @param {"balancing" | "slow-speed"} section
 * @param {string} id
 * @param {(job: Kind, command: Command, signal: AbortSignal) => Child} render
 * @param {AbortSignal} signal
 */
export async function jobPage(section, id, render, signal) {
  const path = `/${section}/jobs/${id}`;
  const [element, problem] = [box("stack grow"), box("problem")];
  let lifetime = new AbortController();
  let [shown, waiting, commands] = ["", false, 0];

  /** @param {Kind} job */
  function show(job) {
    waiting = job.next_step.action === "wait";
    // Progress moves all the time, and has its own display.
    const content = JSON.stringify({ ...job, progress: null, updated_at: null });
    if (content === shown || signal.aborted) return;
    shown = content;
    lifetime.abort();
    lifetime = new AbortController();
    fill(element, jobHeading(job, section, command), render(job, command, lifetime.signal));
    if (document.activeElement === document.body) element.querySelector("ol")?.focus({ preventScroll: true });
  }

  /** @type {Command} */
  async function command(method, part, body) {
    const job = await send(method, path + part, body);
    commands += 1;
    show(job);
  }

  /** An answer that is older than the latest command is dropped. After a failure the poll tries again. */
  async function refresh() {
    const before = commands;
    try {
      const job = await get(path);
      fill(problem);
      if (before === commands) show(job);
    } catch (error) {
      fill(problem, live.rig && notice("warn", messageOf(error)));
    }
  }

  async function poll() {
    if (signal.aborted) return;
    if (waiting && live.rig) await refresh();
    setTimeout(poll, POLL_MS);
  }

  signal.addEventListener("abort", () => lifetime.abort());
  /** @type {Kind} */
  const first = await get(path);
  show(first);
  onRigChange(
    (rig) => `${rig.run_id} ${rig.trip?.at}`,
    () => (waiting = true),
    signal,
  );
  setTimeout(poll, POLL_MS);
  // Outside the part that is drawn again, so that what is being typed stays.
  return [problem, element, folded("Sign-off for the report", signOffForm(`/jobs/${id}`, first.sign_off))];
}

/** @param {Job} job @param {string} section @param {Command} command */
function jobHeading(job, section, command) {
  const remove = () => send("DELETE", `/${section}/jobs/${job.id}`).then(() => go(section));
  const close = (/** @type {boolean} */ closed) => () => command("PATCH", "", { closed });
  const ours = job.rig === context.config.name;
  const running = job.next_step.action === "wait";
  const question = running ? "Stop the run and close the job?" : "Close the job and leave the rotor as it is?";
  const tools = box(
    "row push",
    reportLink(url(`/jobs/${job.id}/report`)),
    downloadLink("Archive", url(`/jobs/${job.id}/archive`)),
    ours && job.status === "open" && confirmedAction("Close job", question, close(true)),
    ours && job.status === "closed" && action("Reopen", close(false)),
    !running && confirmedAction("Delete", "Delete the job? Its runs stay.", remove),
  );
  return heading(titleOf(job), statusBadge(job.status), tools);
}

/** In place of the next step, for another rig's open job. @param {Job} job */
export const foreignNotice = (job) =>
  job.rig !== context.config.name &&
  job.status === "open" &&
  notice("info", `This job belongs to the rig ${job.rig}. You can continue it only there.`);

/** The page that lists jobs and begins one. @param {string} title @param {Child} form @param {string[]} stages @param {Child} list */
export function jobsPage(title, form, stages, list) {
  const items = stages.map((stage) => h("li", {}, stage));
  const how = panel("The steps of a job", h("ol", { class: "stages" }, items));
  return [heading(title), box("columns side-first", panel("New job", form), box("stack", how, list))];
}

/** @param {string[]} stages @param {number} current */
export const stepper = (stages, current) =>
  h(
    "ol",
    { class: "stepper", tabindex: -1, "aria-label": "Steps of the job" },
    stages.map((stage, at) =>
      h("li", { class: at < current && "passed", "aria-current": at === current && "step" }, stage),
    ),
  );

/**
 * @template {Api.SlowSpeedJobSummary} Summary
 * @param {"balancing" | "slow-speed"} section
 * @param {string[]} headers Of the columns that this kind of job adds.
 * @param {(job: Summary) => Child[]} cells
 */
export function jobList(section, headers, cells) {
  let offset = 0;
  const list = region(async () => {
    /** @type {{items: Summary[], total: number, limit: number, offset: number}} */
    const page = await get(`/${section}/jobs`, { limit: 15, offset });
    if (!page.total) return empty("There are no jobs yet. Use the form to begin one.");
    const rows = page.items.map((job) => [
      [h("a", { href: `#/${section}/${job.id}` }, titleOf(job)), hint(job.rig !== context.config.name && job.rig)],
      dateTime(job.created_at),
      statusBadge(job.status),
      ...cells(job),
    ]);
    const turn = (/** @type {number} */ to) => {
      offset = to;
      list.reload();
    };
    return [table(["Job", "Started", "Status", ...headers], rows), pager(page, turn)];
  });
  return panel("Jobs", list.element);
}
