// The design that the study started from, and others as changes against it; see baseline.py.
import { el } from "./dom.js";
import { isInactive, rounded, valueText } from "./format.js";

/** What a column was in the baseline, and how far this row is from that. */
export function changeNote(trials, column, row) {
  const { baseline } = trials;
  if (baseline === undefined || baseline === row) return null;
  const [before, after] = [column.values[baseline], column.values[row]];
  const known = column.variable || trials.known.has(column.name);
  if (!known && trials.state(baseline) !== "completed") return null;
  if ([baseline, row].some((each) => column.odd?.has(each))) return null;
  if (Number.isNaN(before) && !isInactive(column, before)) return null;
  if (Object.is(before, after)) return el("small.change", {}, "as in the baseline");
  const from = `from ${valueText(column, before, 6)}`;
  if (column.labels || !Number.isFinite(after - before)) return el("small.change", {}, from);
  const size = Math.abs(after - before);
  const amount = before ? `${rounded((100 * size) / Math.abs(before), 3)}%` : rounded(size, 3);
  const better = after < before === (column.goal === "minimize");
  const style = column.goal ? (better ? ".good" : ".bad") : "";
  return el(`small.change${style}`, {}, `${after < before ? "−" : "+"}${amount} ${from}`);
}
