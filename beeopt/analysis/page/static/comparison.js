// Two or three designs side by side: those that are kept and the chosen one, as changes from the first.
import { changeBetween } from "./baseline.js";
import { card, changed, el, fill } from "./dom.js";
import { cellText } from "./format.js";
import { tagsOf } from "./tags.js";

const [MOST_KEPT, MOST_LINES, MOST_COMPARED_PICTURES] = [2, 100, 2];

export class Comparison {
  constructor(selection, redraw, _, { folders }) {
    Object.assign(this, { selection, redraw, folders });
    this.kept = [selection.trials.baselineId].filter(Boolean); // ids
    this.keep = el("button", { onclick: () => this.#keep() });
    [this.table, this.note] = [el("table"), el("p.note")];
    const body = el("div.scroll", {}, this.table);
    this.node = card("comparison", "Side by side", this.keep, body, this.note);
  }

  /** The first stays, since it is what the others are measured against. */
  #keep() {
    const { trials, chosen } = this.selection;
    this.#set([...this.kept.slice(0, MOST_KEPT - 1), trials.id.values[chosen]]);
  }

  #set(kept) {
    this.kept = kept;
    this.redraw();
  }

  draw(chosen) {
    const { selection, folders, kept } = this;
    const { trials, kinds } = selection;
    const chosenId = trials.id.values[chosen];
    const ids = [...new Set([...kept, chosenId])].filter((id) => trials.rowOf.has(id));
    const rows = ids.map((id) => trials.rowOf.get(id));
    const pictures = ids.map((id) => (ids.length > 1 ? folders.pictures(id) : []));
    const names = pictures.map((files) => files.map(({ name }) => name));
    const versions = [trials.changes, selection.marksVersion, rows.map((row) => kinds[row])];
    if (!changed(this.table, kept, chosenId, ids, names, versions)) return;
    this.keep.hidden = !chosenId || kept.includes(chosenId);
    fill(this.keep, `Keep trial ${chosenId}`);
    const columns = trials.columns.filter(
      (column) => column.variable || rows.some((row) => !Number.isNaN(column.values[row])),
    );
    const line = (column) =>
      el(
        "tr",
        {},
        el("th", { scope: "row" }, column.name, column.unit && el("small", {}, ` ${column.unit}`)),
        rows.map((row) => this.#cell(column, rows[0], row)),
      );
    const part = (title, lines) =>
      lines.length > 0 &&
      el("tbody", {}, el("tr", {}, el("th", { colspan: 4 }, el("h3", {}, title))), lines);
    const lines = (test) => columns.filter(test).slice(0, MOST_LINES).map(line);
    const pictured = (name) =>
      el(
        "tr",
        {},
        el("th", { scope: "row" }, name),
        ids.map((id, i) => {
          const file = pictures[i].find((each) => each.name === name);
          return el("td", {}, file ? folders.picture(id, file) : "–");
        }),
      );
    const headings = ids.map((id) => this.#heading(id));
    fill(
      this.table,
      ids.length > 1 && [
        el("thead", {}, el("tr", {}, el("td"), headings)),
        part("Objectives", lines(({ goal }) => goal)),
        part("Constraints", lines(({ limits, goal }) => limits && !goal)),
        part("Variables", lines(({ variable }) => variable)),
        part("Further values", lines((column) => trials.further.includes(column))),
        part("Pictures", [...new Set(names.flat())].slice(0, MOST_COMPARED_PICTURES).map(pictured)),
      ],
    );
    fill(
      this.note,
      ids.length > 1
        ? `Changes are from trial ${ids[0]}. `
        : `${kept.length ? "Choose another design" : "Keep a design, then choose another"}, to see what changes. `,
      ids.length === 2 && "For a third, keep both and choose again.",
      ids.length > 1 && columns.length > MOST_LINES && ` Each part has up to ${MOST_LINES} lines.`,
    );
  }

  #heading(id) {
    const { selection, kept } = this;
    const kind = selection.kinds[selection.trials.rowOf.get(id)];
    const onclick = () => this.#set(kept.filter((other) => other !== id));
    return el(
      "th",
      { scope: "col" },
      `Trial ${id}`,
      kept.includes(id) && el("button.plain", { onclick, "aria-label": `let go of ${id}` }, "×"),
      el("small", {}, el(`i.${kind}`), ` ${kind}`),
      tagsOf(selection, id),
    );
  }

  #cell(column, first, row) {
    const change = changeBetween(this.selection.trials, column, first, row);
    const [low, high] = column.limits ?? [];
    const value = column.values[row];
    const violated = value < (low ?? -Infinity) || value > (high ?? Infinity);
    return el(
      change?.same ? "td.same" : "td",
      {},
      cellText(column, row),
      change?.amount && el(`small.change${change.style}`, {}, change.amount),
      violated && el("small.bad", {}, "violated"),
    );
  }
}
