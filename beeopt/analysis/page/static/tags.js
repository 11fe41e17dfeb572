// The words that stand beside a trial's number, wherever it is shown.
import { el } from "./dom.js";

/** That it is the baseline, and its mark if `Selection.mark` gave it one. */
export function tagsOf({ trials, marks }, id) {
  const mark = marks.get(id);
  return [
    id === trials.baselineId && el("span.tag", {}, "baseline"),
    mark && el("span.tag.marked", { title: mark.reason }, mark.label),
  ].filter(Boolean);
}

/** The same as text, to follow other words. */
export const tagText = (selection, id) =>
  tagsOf(selection, id)
    .map((tag) => ` · ${tag.textContent}`)
    .join("");
