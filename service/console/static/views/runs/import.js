import { mayOperate } from "../../core/context.js";
import { h } from "../../core/dom.js";
import { operatorOnly } from "../../ui/controls.js";
import { hint, panel } from "../../ui/panels.js";
import { beginImport } from "../import/batch.js";

/** Takes files, and opens their preview. @param {AbortSignal} signal */
export function importPanel(signal) {
  /** @param {FileList | null | undefined} files */
  const take = (files) => files?.length && mayOperate() && beginImport([...files]);
  const picker = h("input", {
    type: "file",
    multiple: true,
    class: "unseen",
    change: () => take(picker.files),
    ...operatorOnly(),
  });
  const area = h(
    "label",
    { class: "drop" },
    picker,
    h("strong", {}, "Drop files here, or click to choose"),
    hint("Tables, recordings (CSV, TDMS, WAV, MAT, UFF…) or archives"),
  );
  addEventListener("dragover", () => area.classList.add("over"), { signal });
  addEventListener("dragleave", () => area.classList.remove("over"), { signal });
  const drop = (/** @type {DragEvent} */ event) => {
    area.classList.remove("over");
    take(event.dataTransfer?.files);
  };
  addEventListener("drop", drop, { signal });
  return panel("Import", area, hint("You see what was understood, and can correct it, before a run is stored."));
}
