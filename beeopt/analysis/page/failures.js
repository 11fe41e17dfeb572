// Failed trials, grouped by reason.
import { card, changed, el, fill } from "./dom.js";
import { counted, shortened, whole } from "./format.js";
import { tagsOf } from "./tags.js";

const [MOST_REASONS, MOST_EXAMPLES] = [8, 6];

// A number, unless it is an exit code or the like.
const NUMBER =
  /((?<!\b(?:code|step|status|error|signal) )(?<![\w.])[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?)/i;

/** The first line, as words and numbers in turn. */
const piecesOf = (error) => error.trim().split("\n")[0].split(NUMBER);

export class Failures {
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
    const groups = new Map();
    for (const id of all.failed.map((row) => trials.id.values[row])) {
      const pieces = piecesOf(trials.errors.get(id));
      const words = JSON.stringify(pieces.filter((_, place) => place % 2 === 0));
      const group = groups.get(words) ?? groups.set(words, { pieces, ids: [] }).get(words);
      group.pieces = group.pieces.map((piece, place) => (piece === pieces[place] ? piece : "#"));
      group.ids.push(id);
    }
    const example = (id) =>
      el(
        "button.chip",
        { onclick: () => ((selection.rule = id), this.redraw(true)) },
        id,
        tagsOf(selection, id),
      );
    const isExample = (id, place, ids) =>
      id === trials.baselineId || place >= ids.length - MOST_EXAMPLES;
    const line = ({ pieces, ids }) => {
      const text = shortened(pieces.join(""), 240);
      return el(
        "div",
        {},
        el("b", {}, `${whole(ids.length)} ×`),
        el("code", {}, text),
        el("span.row", {}, ids.filter(isExample).map(example)),
      );
    };
    const commonest = [...groups.values()].sort((a, b) => b.ids.length - a.ids.length);
    const rest = commonest.length - MOST_REASONS;
    fill(
      this.list,
      commonest.slice(0, MOST_REASONS).map(line),
      rest > 0 && el("p.note", {}, `And ${counted(rest, "rarer reason")}.`),
    );
  }
}
