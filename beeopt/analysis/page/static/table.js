// The trials that pass the filters, as a sortable table.
import { downloadCsv } from "./csv.js";
import { card, changed, el, fill } from "./dom.js";
import { cellText, counted, whole } from "./format.js";
import { KINDS } from "./selection.js";
import { tagsOf } from "./tags.js";

const [PAGE_ROWS, MOST_COLUMNS] = [10, 60];

export class Table {
  #page = 0;
  #order = null; // { column, sign }; null puts the front first
  #rows = [];

  constructor(selection, redraw, name) {
    Object.assign(this, { selection, redraw });
    const { trials } = selection;
    const everything = () =>
      [...trials.rowOf.keys()].sort((a, b) => a - b).map((id) => trials.rowOf.get(id));
    const download = (label, rows) =>
      el("button", { onclick: () => downloadCsv(trials, rows(), name) }, label);
    const turn = (label, by, text) =>
      el("button", { onclick: () => ((this.#page += by), redraw()), "aria-label": label }, text);
    [this.table, this.place] = [el("table"), el("span.note")];
    this.turners = [turn("previous page", -1, "‹"), turn("next page", 1, "›")];
    this.node = card(
      "table",
      "Trials",
      [download("CSV of these", () => this.#rows), download("CSV of all", everything)],
      el("div.scroll", {}, this.table),
      el("div.row.pager", {}, this.place, this.turners),
    );
  }

  draw(chosen) {
    const { selection } = this;
    const { trials } = selection;
    const order = [this.#order?.column.name, this.#order?.sign];
    if (changed(this.node, selection.key, order)) this.#rows = this.#sorted();
    const total = this.#rows.length;
    this.#page = Math.max(0, Math.min(this.#page, Math.ceil(total / PAGE_ROWS) - 1));
    const start = this.#page * PAGE_ROWS;
    const rows = this.#rows.slice(start, start + PAGE_ROWS);
    fill(
      this.place,
      total
        ? `${whole(start + 1)}–${whole(start + rows.length)} of ${counted(total, "trial")}`
        : "No trial passes the filters.",
    );
    this.turners[0].disabled = !start;
    this.turners[1].disabled = start + PAGE_ROWS >= total;
    // The baseline is there to compare with, on any page and under any filter.
    const pinned = [trials.baseline].filter((row) => row !== undefined && !rows.includes(row));
    const columns = [trials.id, ...trials.columns.slice(0, MOST_COLUMNS)];
    if (
      !changed(
        this.table,
        rows,
        [...rows, ...pinned].map((row) => selection.kinds[row]),
        chosen,
        order,
        columns.length,
        trials.changes,
        selection.marksVersion,
      )
    )
      return;
    const line = (row) => {
      const onclick = () => ((selection.rule = trials.id.values[row]), this.redraw());
      const [id, ...cells] = columns.map((column) => cellText(column, row));
      const kind = selection.kinds[row];
      const button = el("button.plain", { title: kind }, el(`i.${kind}`), id);
      const coarse = trials.coarse(row) && el("span.tag", {}, "coarse");
      const first = el("td", {}, button, coarse, tagsOf(selection, trials.id.values[row]));
      return el(
        "tr",
        { onclick, "aria-selected": String(row === chosen) },
        first,
        cells.map((text) => el("td", {}, text)),
      );
    };
    fill(
      this.table,
      el(
        "thead",
        {},
        el(
          "tr",
          {},
          columns.map((column) => this.#heading(column)),
        ),
      ),
      el("tbody", {}, rows.map(line)),
      el("tfoot", {}, pinned.map(line)),
    );
  }

  #heading(column) {
    const sign = this.#order?.column === column ? this.#order.sign : 0;
    const onclick = () => {
      [this.#order, this.#page] = [{ column, sign: sign ? -sign : 1 }, 0];
      this.redraw();
    };
    const unit = column.unit && el("small", {}, ` ${column.unit}`);
    const sorted = sign ? (sign > 0 ? "ascending" : "descending") : null;
    return el("th", { "aria-sort": sorted }, el("button.plain", { onclick }, column.name, unit));
  }

  #sorted() {
    const { rows, trials } = this.selection;
    const by =
      ({ column: { values }, sign }) =>
      (a, b) =>
        sign * (values[a] - values[b]) || Number.isNaN(values[a]) - Number.isNaN(values[b]);
    if (this.#order) return KINDS.flatMap((kind) => rows[kind]).sort(by(this.#order));
    const [column] = trials.objectives;
    const bestFirst = by({ column, sign: column.goal === "minimize" ? 1 : -1 });
    return KINDS.flatMap((kind) => rows[kind].toSorted(bestFirst));
  }
}
