// Results that the others contradict: marked in every view, and explained if on the front.
import { card, changed, el, fill } from "./dom.js";
import { counted } from "./format.js";
import { commandOn } from "./models.js";

const [MOST_EXPLAINED, MOST_NAMED] = [3, 12];

export class Suspects {
  constructor(selection, redraw, name, { models }) {
    Object.assign(this, { selection, redraw, name, models });
    this.body = el("div.stack");
    const key = el("span.note", {}, "marked △ in the plots; no model learns from them");
    this.node = card("suspects", "Suspect results", key, this.body);
    this.node.hidden = true;
  }

  draw() {
    const { selection, redraw, name } = this;
    const { trials, summary, marksVersion } = selection;
    const mark = (id, reason) => ({
      label: "suspect",
      reason: `Suspect: ${reason}.`,
      commands: ["retry", "invalidate"].map((verb) => commandOn(name, verb, id)),
    });
    // The models lag, so one of their suspects may have been dealt with since.
    const standing = [...(this.models.suspects ?? [])].filter(
      ([id]) => trials.state(trials.rowOf.get(id)) === "completed" && !trials.excluded.has(id),
    );
    selection.mark(standing.map(([id, reason]) => [id, mark(id, reason)]));
    if (selection.marksVersion !== marksVersion) redraw();
    this.node.hidden = !standing.length;
    if (!changed(this.body, standing, summary.revision)) return;
    const front = new Set(summary.archive);
    const explained = standing.filter(([id]) => front.has(id)).slice(0, MOST_EXPLAINED);
    const others = standing.filter((suspect) => !explained.includes(suspect));
    const choose = (id) => () => ((selection.rule = id), redraw(true));
    const explanation = ([id, reason]) => {
      const [retry, invalidate] = selection.marks.get(id).commands;
      return el(
        "div",
        {},
        el(
          "p",
          {},
          el("button.link", { onclick: choose(id) }, `Trial ${id}`),
          ` is on the front, but its ${reason}.`,
        ),
        el("p.note", {}, "Run it again: ", el("code", {}, retry)),
        el("p.note", {}, "Or withdraw it: ", el("code", {}, invalidate)),
      );
    };
    const chip = ([id, reason]) => el("button.chip", { onclick: choose(id), title: reason }, id);
    const unnamed = others.length - MOST_NAMED;
    fill(
      this.body,
      explained.map(explanation),
      others.length > 0 &&
        el(
          "div.row",
          {},
          el("span.note", {}, explained.length ? "Also:" : "None is on the front:"),
          others.slice(0, MOST_NAMED).map(chip),
          unnamed > 0 && el("span.note", {}, `and ${counted(unnamed, "other")}`),
        ),
    );
  }
}
