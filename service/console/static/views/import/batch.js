// The files that are being imported. This outlives the view, which is built again when the unit is switched.

import { send, url } from "../../core/api.js";
import { currentPath, go, redraw } from "../../core/router.js";
import { toast } from "../../ui/controls.js";

/** @typedef {Record<string, string>} Correction */
/** @typedef {{options: Record<string, any>, columns: Record<string, Correction>}} Settings */

export const IMPORT_PATH = "runs/import";

class Batch {
  /** @type {Settings} */
  settings = { options: {}, columns: {} };
  name = "";
  /** The place of the present file. */
  at = 0;
  /** The last preview of the present file. @type {Api.ImportPreview | undefined} */
  preview;
  /** Whether the present file took the settings of the one before. */
  isLikeTheLast = false;
  /** Where to go at the end: to each thing that was stored. @type {string[]} */
  #stored = [];
  /** @type {Promise<Api.Uploaded> | undefined} */
  #upload;
  /** @type {Promise<void> | undefined} */
  #opening;
  #uploadId = 0;
  #layout = "";
  #asked = "";

  /** @param {File[]} files */
  constructor(files) {
    this.files = files;
  }

  get file() {
    return this.files[this.at];
  }

  get isOver() {
    return this.at >= this.files.length;
  }

  get isCurrent() {
    return this.#asked === JSON.stringify(this.settings);
  }

  get destination() {
    return this.#stored.length === 1 ? this.#stored[0] : "runs";
  }

  /** Upload the present file, unless that is done. An archive is stored at once, and the next file is taken. */
  open() {
    return (this.#opening ??= this.#open().finally(() => (this.#opening = undefined)));
  }

  async #open() {
    while (batch === this && !this.isOver && !this.preview) {
      const { id, is_archive } = await this.#uploaded();
      if (is_archive) this.#finish(await importArchive(id));
      else await this.#firstPreview();
    }
  }

  /** Preview the present file with the settings as they are now. */
  async look() {
    const [{ id }, asked, at] = [await this.#uploaded(), JSON.stringify(this.settings), this.at];
    const { options, columns } = this.settings;
    /** @type {Api.ImportPreview} */
    const preview = await send("POST", `/uploads/${id}/preview`, { ...options, columns });
    if (at === this.at) [this.preview, this.#asked] = [preview, asked];
    return preview;
  }

  /** Store exactly what the last preview showed. */
  async store() {
    const [{ id }, { use_rig_config }] = [await this.#uploaded(), this.settings.options];
    const body = { ...this.preview?.options, use_rig_config, name: this.name.trim() || undefined };
    this.#finish(`runs/${(await send("POST", `/uploads/${id}/import`, body)).id}`);
  }

  skip() {
    this.dropUpload();
    this.#finish();
  }

  /** The service would remove it after a while. The next preview uploads the file again. */
  dropUpload() {
    const remove = (/** @type {number} */ id) => fetch(url(`/uploads/${id}`), { method: "DELETE", keepalive: true });
    const removal = this.#uploadId ? remove(this.#uploadId) : this.#upload?.then(({ id }) => remove(id));
    removal?.catch(() => {});
    [this.#upload, this.#uploadId] = [undefined, 0];
  }

  async #uploaded() {
    const body = new FormData();
    body.set("file", this.file);
    const upload = (this.#upload ??= send("POST", "/uploads", body));
    /** @type {Api.Uploaded} */
    const uploaded = await upload;
    if (upload !== this.#upload) throw new Error("The import was cancelled.");
    this.#uploadId = uploaded.id;
    return uploaded;
  }

  /** Corrections go by a column's number, so only a file with the same columns may take those of the one before. */
  async #firstPreview() {
    const earlier = this.settings;
    this.settings = { options: {}, columns: {} };
    const { read_as, columns } = await this.look();
    const layout = JSON.stringify([read_as, columns.map((column) => column.header)]);
    [this.isLikeTheLast, this.#layout] = [layout === this.#layout, layout];
    if (this.isLikeTheLast) this.settings = earlier;
    if (!this.isCurrent) await this.look();
  }

  /** @param {string} [path] */
  #finish(path) {
    if (path) this.#stored.push(path);
    [this.#upload, this.#uploadId, this.preview, this.name] = [undefined, 0, undefined, ""];
    this.at += 1;
  }
}

/** @typedef {Batch} ImportBatch */

/** @type {Batch | undefined} */
export let batch;

/** @param {File[]} files */
export function beginImport(files) {
  endImport();
  batch = new Batch(files);
  if (currentPath() === IMPORT_PATH) redraw();
  else go(IMPORT_PATH);
}

export function endImport() {
  batch?.dropUpload();
  batch = undefined;
}

/** @param {number} uploadId */
async function importArchive(uploadId) {
  /** @type {Api.Imported} */
  const { runs, job, warnings } = await send("POST", `/uploads/${uploadId}/archive`);
  const counts = `The archive holds ${runs.length} run${runs.length === 1 ? "" : "s"}, ${runs.filter((run) => run.new).length} new here.`;
  toast(warnings.length ? "warn" : "good", [counts, ...warnings.map((each) => each.message)].join(" "));
  return job ? `${job.kind.replace("_", "-")}/${job.id}` : `runs/${runs[0].id}`;
}

addEventListener("hashchange", () => currentPath() === IMPORT_PATH || endImport());
addEventListener("pagehide", () => batch?.dropUpload());
