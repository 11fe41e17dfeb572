// Trials as the CSV that `beeopt export` writes; see tables/writing.py and tables/formulas.py.
import { save } from "./dom.js";
import { isInactive } from "./format.js";

const FORMULA = /(?:^|(?<=[;\t\r\n]))(?=[ "]{0,200}['=+\-@\uff1d\uff0b\uff0d\uff20])|^(?=\s)/g;

function textCell(text) {
  const defused = text.replace(FORMULA, "'").replaceAll("\0", "\ufffd");
  return /[",\r\n]/.test(defused) ? `"${defused.replaceAll('"', '""')}"` : defused;
}

export function downloadCsv(trials, rows, name) {
  const further = trials.further.toSorted((a, b) => (a.name < b.name ? -1 : 1));
  const columns = [...trials.variables, ...trials.outputs, ...further];
  const taken = new Set(trials.variables.map((column) => column.name));
  const names = columns.map(
    (column) => (!column.variable && taken.has(column.name) ? "_value:" : "") + column.name,
  );
  const cell = (column, row, id) => {
    if (column.odd?.has(row)) return textCell(column.odd.get(row));
    const value = isInactive(column, column.values[row]) ? column.fixed : column.values[row];
    if (column.labels) return textCell(column.labels[value]);
    if (Number.isNaN(value)) return trials.nans.get(id)?.includes(column.name) ? "nan" : "";
    return Number.isFinite(value) ? value : value > 0 ? "inf" : "'-inf";
  };
  const marks = trials.baselineId ? ["_baseline"] : [];
  const isExcluded = (row) => trials.excluded.has(trials.id.values[row]);
  const reasons = rows.some(isExcluded) ? ["_excluded"] : [];
  const line = (row) => {
    const id = trials.id.values[row];
    const cells = columns.map((column) => cell(column, row, id));
    return [
      id,
      trials.state(row),
      trials.feasible(row),
      ...marks.map(() => id === trials.baselineId),
      ...cells,
      textCell(trials.errors.get(id) ?? ""),
      ...reasons.map(() => textCell(trials.excluded.get(id) ?? "")),
    ];
  };
  const header = ["_id", "_state", "_feasible", ...marks, ...names.map(textCell), "_error"];
  const lines = [[...header, ...reasons], ...rows.map(line)].map((cells) => `${cells.join(",")}\r\n`);
  save(new Blob(lines, { type: "text/csv" }), `${name}.csv`);
}
