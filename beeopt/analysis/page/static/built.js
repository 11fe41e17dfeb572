// The chosen design as built: its chance of passing, and what a safe one would cost.
import { changeBetween } from "./baseline.js";
import { el } from "./dom.js";
import { valueText } from "./format.js";
import { chanceText, commandOn, percentText } from "./models.js";

/** An addendum to the design's panel, for a study whose variables have `scatter`. */
export function asBuilt({ selection, models, status }, row, choose) {
  const { trials } = selection;
  const [id, judged] = [trials.id.values[row], models.view.asBuilt];
  if (!judged || trials.state(row) !== "completed" || trials.excluded.has(id)) return null;
  const title = "As built";
  const [, verdict] = judged.designs.find(([each]) => each === id) ?? [];
  if (!verdict) {
    const command = el("code", {}, commandOn(status.name, "show", id));
    return { title, lines: [["For its chance of passing: ", command]] };
  }
  const { chance, doubts, safe } = verdict;
  const low = chance < judged.safe;
  const lines = [
    ...doubts.map((doubt) => el("small.bad", {}, doubt)),
    ["Chance of passing, with scatter: ", el(low ? "b.bad" : "b.good", {}, chanceText(chance))],
  ];
  const [safeId, safeChance] = safe ?? [];
  const safeRow = trials.rowOf.get(safeId);
  if (safe && trials.feasible(safeRow)) {
    const cost = (column) => {
      const { same, amount, style = "" } = changeBetween(trials, column, row, safeRow) ?? {};
      const value = `${valueText(column, column.values[safeRow], 4)} ${column.unit}`.trim();
      const change = el(`small${style}`, {}, same ? "the same" : amount);
      return el("span.entry", {}, column.name, el("span", {}, change, ` ${value}`));
    };
    const link = el("button.link", { onclick: () => choose(safeId) }, `trial ${safeId}`);
    lines.push(
      ["The nearest safe design is ", link, `, at ${chanceText(safeChance)}:`],
      trials.objectives.map(cost),
    );
  } else if (low && !safe) {
    lines.push(`No simulated design was found that reaches ${percentText(judged.safe)}.`);
  }
  return { title, lines, version: models.version };
}
