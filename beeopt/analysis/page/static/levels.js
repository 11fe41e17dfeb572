// The fidelity levels: what was run at each, and how well it agrees with the last.
import { card, changed, el, fill } from "./dom.js";
import { counted, duration, rounded, whole } from "./format.js";
import { warning } from "./models.js";

function agreementOf({ pairs, agreement }) {
  if (!pairs) return "No design has a result at both levels.";
  return [
    el("small", {}, `On ${counted(pairs, "design")} run at both:`),
    ...agreement.map(([name, words]) => el("div", {}, el("b", {}, name), ` ${words}`)),
  ];
}

export class Levels {
  constructor(selection) {
    this.selection = selection;
    this.body = el("div.scroll");
    this.node = card("levels", "Levels", null, this.body);
  }

  draw() {
    const { summary, trials } = this.selection;
    const { levels, contradictions } = summary;
    this.node.hidden = !levels.length;
    if (this.node.hidden || !changed(this.body, levels)) return;
    const { name } = trials.variables.at(-1);
    const headings = [name, "cost", "run time", "completed", "failed", "against the last level"];
    const cells = (level) => [
      level.value,
      rounded(level.share, 3),
      level.seconds === null ? "–" : duration(level.seconds),
      whole(level.completed),
      whole(level.failed),
      level === levels.at(-1) ? "Only these are results." : agreementOf(level),
    ];
    const line = (tag, texts) => el("tr", {}, texts.map((text) => el(tag, {}, text)));
    fill(
      this.body,
      contradictions.map((text) => warning(text)),
      el(
        "table",
        {},
        el("thead", {}, line("th", headings)),
        el("tbody", {}, levels.map((level) => line("td", cells(level)))),
      ),
    );
  }
}
