// Failed trials, grouped by cause.
import { causesOf } from "./causes.js";
import { card, changed, el, fill } from "./dom.js";
import { counted, shortened, whole } from "./format.js";
import { tagsOf } from "./tags.js";

const [MOST_REASONS, MOST_EXAMPLES] = [8, 6];

export class Failures {
  #parsed = new Map();

  constructor(selection, redraw) {
    Object.assign(this, { selection, redraw });
    this.list = el("div.reasons");
    this.node = card("failures", "Failures", null, this.list);
  }

  draw() {
    const { selection } = this;
    const { trials, all } = selection;
    this.node.hidden = !all.failed.length;
    if (!changed(this.list, all.failed.length, trials.changes)) return;
    const example = (id) =>
      el(
        "button.chip",
        { onclick: () => ((selection.rule = id), this.redraw(true)) },
        id,
        tagsOf(selection, id),
      );
    const isExample = (id, place, ids) =>
      id === trials.baselineId || place >= ids.length - MOST_EXAMPLES;
    const line = ({ text, ids }) => {
      return el(
        "div",
        {},
        el("b", {}, `${whole(ids.length)} ×`),
        el("code", {}, shortened(text, 240)),
        el("span.row", {}, ids.filter(isExample).map(example)),
      );
    };
    const failed = all.failed.map((row) => trials.id.values[row]);
    const commonest = causesOf(trials, failed, this.#parsed);
    const rest = commonest.length - MOST_REASONS;
    fill(
      this.list,
      commonest.slice(0, MOST_REASONS).map(line),
      rest > 0 && el("p.note", {}, `And ${counted(rest, "rarer cause")}.`),
    );
  }
}
