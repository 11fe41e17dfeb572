// The controls that pick a design: the knee, weights, limits and representatives.
import { weightOf } from "./choosing.js";
import { card, changed, el, fill } from "./dom.js";
import { rounded, shortened } from "./format.js";
import { tagsOf } from "./tags.js";

function limitText(column, [low, high]) {
  if (column.labels) {
    const within = column.labels.filter((_, level) => level >= low && level <= high);
    return `${column.name}: ${within.join(", ") || "none"}`;
  }
  const [least, most] = [rounded(low, 15), rounded(high, 15)];
  if (low === -Infinity) return `${column.name} ≤ ${most}`;
  return high === Infinity ? `${column.name} ≥ ${least}` : `${least} ≤ ${column.name} ≤ ${most}`;
}

export class Chooser {
  constructor(selection, redraw) {
    Object.assign(this, { selection, redraw });
    const { objectives } = selection.trials;
    [this.rules, this.limits, this.remarks] = [el("div.row"), el("div.row"), el("ul.remarks")];
    this.sliders = objectives.map((objective) => this.#slider(objective));
    this.weights = el(
      "div.weights",
      {},
      objectives.map(({ name }, i) =>
        el("label", { title: name }, el("span", {}, name), this.sliders[i]),
      ),
    );
    this.form = el("form.row", { onsubmit: (event) => this.#addLimit(event) });
    const part = (title, ...body) => el("div", {}, el("h3", {}, title), body);
    this.parts = [
      part("Suggestions", this.rules),
      part("Weights", this.weights),
      part("Limits", this.form, this.limits),
    ];
    this.node = card(
      "chooser",
      "Choose a design",
      null,
      el("div.parts", {}, this.parts),
      this.remarks,
    );
  }

  draw() {
    const { selection } = this;
    const { summary, trials, limits, rule } = selection;
    const several = trials.objectives.length > 1;
    this.parts[0].hidden = !summary.feasible && !trials.baselineId;
    this.parts[1].hidden = !(summary.feasible && several);
    const pick = (value, label) =>
      el(
        "button.chip",
        {
          onclick: () => this.#set(() => (selection.rule = value)),
          "aria-pressed": String(rule === value),
        },
        label,
      );
    if (changed(this.rules, rule, summary.representatives, selection.marksVersion)) {
      fill(
        this.rules,
        pick("knee", summary.feasible ? (several ? "Knee" : "Best") : "Closest to feasible"),
        summary.feasible && pick("weights", several ? "By weights and limits" : "Within limits"),
        trials.baselineId && pick(trials.baselineId, "Baseline"),
        summary.feasible &&
          several &&
          el(
            "span.row",
            {},
            el("span.note", {}, "Across the front:"),
            summary.representatives.map((id) => pick(id, [id, tagsOf(selection, id)].flat())),
          ),
      );
    }
    if (changed(this.remarks, summary.remarks))
      fill(
        this.remarks,
        summary.remarks.map((text) => el("li", {}, text)),
      );
    trials.objectives.forEach(
      (objective, i) => (this.sliders[i].value = weightOf(selection, objective)),
    );
    if (changed(this.form, trials.columns.length)) this.#drawForm(trials.columns[0]);
    const texts = [...limits].map(([column, ends]) => limitText(column, ends));
    const chip = (column, i) =>
      el(
        "button.chip.limit",
        { onclick: () => this.#set(() => limits.delete(column)), title: "Lift this limit" },
        el("span", {}, texts[i]),
        "×",
      );
    if (changed(this.limits, texts)) fill(this.limits, [...limits.keys()].map(chip));
  }

  #set(change) {
    change();
    this.redraw();
  }

  #slider(objective) {
    const { selection } = this;
    const oninput = ({ target }) => {
      const weights = selection.trials.objectives.map((each) => [each, weightOf(selection, each)]);
      selection.weights = new Map([...weights, [objective, Number(target.value)]]);
      this.#set(() => (selection.rule = "weights"));
    };
    return el("input", { type: "range", min: 0, max: 2, step: 0.05, oninput });
  }

  #drawForm(column) {
    const { columns } = this.selection.trials;
    const options = (texts, selected) =>
      texts.map((text, value) =>
        el("option", { value, selected: value === selected }, shortened(text, 30)),
      );
    const onchange = ({ target }) => {
      this.#drawForm(columns[target.value]);
      this.form.column.focus();
    };
    const value = { name: "value", "aria-label": "value" };
    fill(
      this.form,
      el(
        "select",
        { name: "column", "aria-label": "what to limit", onchange },
        options(
          columns.map(({ name }) => name),
          columns.indexOf(column),
        ),
      ),
      el(
        "select",
        { name: "sign", "aria-label": "comparison" },
        options(column.labels ? ["="] : ["≤", "≥"], Number(column.goal === "maximize")),
      ),
      column.labels
        ? el("select", value, options(column.labels))
        : el("input", {
            ...value,
            type: "number",
            step: "any",
            required: true,
            placeholder: column.unit,
          }),
      el("button", {}, "Add"),
    );
  }

  #addLimit(event) {
    event.preventDefault();
    const { selection, form } = this;
    const [column, value] = [selection.trials.columns[form.column.value], Number(form.value.value)];
    const [low, high] = selection.limits.get(column) ?? [-Infinity, Infinity];
    const ends = column.labels
      ? [value, value]
      : form.sign.value === "0"
        ? [low, value]
        : [value, high];
    this.#set(() => selection.limit(column, ...ends));
  }
}
