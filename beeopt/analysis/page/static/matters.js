// What matters: each variable's share in each output, and its effect through the chosen design.
import { curve } from "./curves.js";
import { card, changed, el, fill } from "./dom.js";
import { counted, rounded, shortened, titled } from "./format.js";
import { percentText } from "./models.js";

const [FIRST_VARIABLES, CURVE_WIDTH, CURVE_GAP] = [8, 240, 16];

export class Matters {
  #output = null; // the name of the one whose curves are shown
  #count = FIRST_VARIABLES;

  constructor(selection, redraw, name, { models }) {
    Object.assign(this, { selection, redraw, models });
    [this.state, this.doubts, this.table] = [el("span.note"), el("div"), el("table")];
    [this.title, this.curves, this.more] = [el("h3"), el("div.curves"), el("p.note")];
    this.key = el("p.note");
    this.body = el(
      "div.stack",
      {},
      el("div.scroll", {}, this.table),
      this.more,
      this.title,
      this.curves,
      this.key,
    );
    this.node = card("matters", "What matters", this.state, this.doubts, this.body);
  }

  draw(row) {
    const { models } = this;
    models.drawState(this.state, this.doubts);
    this.body.hidden = !models.emulator;
    if (this.body.hidden) return;
    const output =
      models.outputs.find(({ name }) => name === this.#output) ??
      models.outputs.find((each) => !models.isExact(each)) ??
      models.outputs[0];
    if (changed(this.table, models.version, output.name, this.#count)) this.#drawShares(output);
    const design = models.designOf(row);
    const inputs = [models.version, output.name, this.#count, row, design];
    if (changed(this.curves, inputs, this.curves.clientWidth)) this.#drawCurves(output, row, design);
  }

  /** The variables that are free, by their greatest share in these outputs. */
  #ranked(outputs) {
    const { models } = this;
    const greatest = (variable) => Math.max(...outputs.map((o) => models.share(o, variable)));
    return models.space.free.toSorted((a, b) => greatest(b) - greatest(a));
  }

  #drawShares(chosen) {
    const { models, redraw } = this;
    const { outputs } = models;
    const variables = this.#ranked(outputs);
    const heading = (output) => {
      const onclick = () => ((this.#output = output.name), redraw());
      const pressed = String(output === chosen);
      const quality = models.quality.get(output.name);
      return el(
        "th",
        {},
        el(
          "button.chip",
          { onclick, "aria-pressed": pressed, title: output.name },
          shortened(output.name, 20),
        ),
        el(
          models.isPoor(output) ? "small.bad" : "small",
          {},
          models.isExact(output) ? "exact" : quality != null && `R² ${quality.toFixed(2)}`,
        ),
      );
    };
    const cell = (output, variable) => {
      const share = models.share(output, variable);
      const style = `width: ${100 * share}%`;
      const bar = el(models.isPoor(output) ? "div.dominated" : "div.front", { style });
      const number = el("span", {}, percentText(share));
      return el("td", {}, el("div.share", {}, number, el("div.gauge", {}, bar)));
    };
    const line = (variable) =>
      el(
        "tr",
        {},
        el("th", { scope: "row", title: variable.name }, variable.name),
        outputs.map((output) => cell(output, variable)),
      );
    const focused = this.table.contains(document.activeElement);
    fill(
      this.table,
      el("thead", {}, el("tr", {}, el("td"), outputs.map(heading))),
      el("tbody", {}, variables.slice(0, this.#count).map(line)),
    );
    if (focused) this.table.querySelector("[aria-pressed=true]").focus();
    const left = variables.length - this.#count;
    const onclick = () => ((this.#count *= 2), redraw());
    fill(
      this.more,
      "The share of an output's variance that a variable has a part in, over all allowed designs. ",
      "Where variables act together, or rules tie them, shares need not add up to 100%. ",
      left > 0 && [
        `${counted(left, "lesser variable")} left out. `,
        el("button.link", { onclick }, "Show more"),
      ],
    );
  }

  #drawCurves(output, row, design) {
    const { models } = this;
    const { space, emulator } = models;
    if (!design) {
      fill(this.title);
      fill(this.curves);
      return fill(this.key, "Choose a design within the ranges to see each variable's effect.");
    }
    const estimate = (numbers, at) => {
      const settled = space.settle(numbers);
      return { ...emulator.estimate(settled, output.name), at, barred: settled.broken.length > 0 };
    };
    const { inactive } = space.settle(design);
    const here = estimate(design);
    const lines = this.#ranked([output])
      .slice(0, this.#count)
      .map((variable) => ({
        variable,
        here: { ...here, at: design[variable.place] },
        points: inactive.has(variable)
          ? []
          : space
              .along(variable, design[variable.place])
              .map((at) => estimate(design.with(variable.place, at), at)),
      }));
    const points = lines.flatMap((line) => line.points);
    const ends = endsOf([here, ...points.filter(({ barred }) => !barred)], points);
    const room = Math.max(this.curves.clientWidth, CURVE_WIDTH) + CURVE_GAP;
    const most = Math.max(1, Math.floor(room / (CURVE_WIDTH + CURVE_GAP)));
    const columns = Math.max(Math.ceil(lines.length / Math.ceil(lines.length / most)), most >> 1);
    const width = Math.floor(room / columns) - CURVE_GAP;
    const figure = (line) =>
      el(
        "figure",
        { style: `width: ${width}px` },
        el("figcaption", {}, titled(line.variable)),
        line.points.length
          ? curve({ ...line, output, ends, width })
          : el("p.note", {}, `inactive unless ${line.variable.when}`),
      );
    const id = this.selection.trials.id.values[row];
    fill(this.title, "Effects on ", el("b", {}, titled(output)), `, through trial ${id}`);
    fill(this.curves, lines.map(figure));
    fill(
      this.key,
      "One variable moves, and the others stay. The ring is the design. ",
      !models.isExact(output) && "Nine in ten simulations should fall within the band. ",
      points.some(({ barred }) => barred) && "A grey stretch breaks a rule. ",
      this.curves.querySelector(".limit") &&
        `Red marks the limit, ${output.limits.flatMap((l) => (l === null ? [] : rounded(l))).join(" to ")}.`,
    );
  }
}

/** Of the axis: it holds the allowed estimates with their bands, or else all, if rules pin them. */
function endsOf(allowed, all) {
  const moved = allowed.some(({ value }) => value !== allowed[0].value);
  const numbers = (moved ? allowed : [...allowed, ...all])
    .flatMap(({ low, high }) => [low, high])
    .filter(Number.isFinite);
  if (!numbers.length) return [0, 1];
  const [low, high] = [Math.min(...numbers), Math.max(...numbers)];
  const room = 0.06 * (high - low) || 0.1 * Math.abs(low) || 1;
  return [low - room, high + room];
}
