// What if: the chosen design with some variables moved, and what the models expect of it.
import { changeOf } from "./baseline.js";
import { card, changed, el, fill } from "./dom.js";
import { extent, rounded, shortened } from "./format.js";
import { chanceText, warning } from "./models.js";
import { shareOf } from "./space.js";

const NOTCHES = 200; // of a slider
const RISKY = 0.8; // a lower chance that a run works is worth a warning

/** The inputs of one variable. `move` is called with a value that it can take. */
function control(variable, space, move) {
  const [named, note] = [{ "aria-label": variable.name }, el("small")];
  let shown; // the value
  const field = variable.labels
    ? el(
        "select",
        { ...named, onchange: ({ target }) => move(Number(target.value)) },
        variable.labels.map((label, value) => el("option", { value }, shortened(label, 40))),
      )
    : el("input", {
        ...named,
        type: "number",
        step: "any",
        onchange: ({ target }) => {
          shown = undefined; // what was typed gives way to a value that the variable can take
          move(target.value === "" ? undefined : space.nearest(variable, target.valueAsNumber));
        },
      });
  const slider =
    !variable.labels &&
    el("input", {
      type: "range",
      "aria-label": `slide ${variable.name}`,
      min: 0,
      max: 1,
      step: "any",
      oninput: ({ target }) => move(space.valueAt(variable, target.valueAsNumber)),
      onkeydown: (event) => {
        const way = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[event.key];
        if (!way) return;
        event.preventDefault();
        move(space.beside(variable, shown, way, NOTCHES));
      },
    });
  const unit = variable.unit && el("small", {}, ` ${variable.unit}`);
  const name = el("span", { title: variable.name }, variable.name, unit);
  const node = el("div.control", {}, name, slider, field, note);
  const show = (value, before, inactive) => {
    if (value !== shown) field.value = variable.levels ? value : rounded(value, 6);
    shown = value;
    field.disabled = inactive;
    if (slider) Object.assign(slider, { value: shareOf(variable, value), disabled: inactive });
    node.classList.toggle("moved", value !== before && !inactive);
    fill(note, inactive && `inactive unless ${variable.when}`);
  };
  return { node, show };
}

function intervalText({ low, high }) {
  const ends = [rounded(low, 4), rounded(high, 4)];
  return ends[0] === ends[1] ? `± ${rounded((high - low) / 2, 1)}` : ends.join(" to ");
}

/** The margin to the nearer limit, and whether the whole interval is on one side of it. */
function verdict({ limits, unit }, { value, low, high }) {
  const [least, most] = [limits[0] ?? -Infinity, limits[1] ?? Infinity];
  const margin = (number) => Math.min(number - least, most - number);
  const worst = Math.min(margin(low), margin(high));
  const best = margin(Math.min(Math.max((least + most) / 2, low), high));
  const [style, word] =
    worst >= 0 ? ["good", "passes"] : best < 0 ? ["bad", "fails"] : ["unsure", "may fail"];
  const ends = [rounded(worst, 3), rounded(best, 3)];
  const span = ends[0] === ends[1] ? "" : ` (${ends.join(" to ")})`;
  const amount = `${rounded(margin(value), 3)}${unit ? ` ${unit}` : ""}`;
  return el(`small.${style}`, {}, `${word}: margin ${amount}${span}`);
}

/** The interval on a scale that holds what the study has seen, with the limits and the start. */
function ruler(output, { value, low, high }, before, seen) {
  const limits = (output.limits ?? []).filter((limit) => limit !== null);
  const numbers = [low, high, before, ...limits, ...seen].filter(Number.isFinite);
  const [least, most] = [Math.min(...numbers), Math.max(...numbers)];
  const place = (number) => (100 * (number - least)) / (most - least || 1);
  const tick = (style, number) => el(`span.${style}`, { style: `left: ${place(number)}%` });
  return el(
    "div.ruler",
    { "aria-hidden": "true" },
    el("span.interval", { style: `left: ${place(low)}%; right: ${100 - place(high)}%` }),
    Number.isFinite(before) && tick("start", before),
    limits.map((limit) => tick("limit", limit)),
    tick("estimate", value),
  );
}

export class WhatIf {
  #start = null; // { row, design }
  #design = null; // with the moves
  #controls = null;

  constructor(selection, redraw, name, { models }) {
    Object.assign(this, { selection, redraw, models });
    [this.state, this.doubts] = [el("span.note"), el("div")];
    [this.inputs, this.answers] = [el("div.controls"), el("div.answers")];
    this.reset = el("button", { onclick: () => ((this.#start = null), redraw()) }, "Reset");
    this.body = el("div.parts", {}, this.inputs, this.answers);
    this.node = card("whatif", "What if", [this.state, this.reset], this.doubts, this.body);
  }

  draw(row) {
    const { models, selection } = this;
    models.drawState(this.state, this.doubts);
    this.body.hidden = this.reset.hidden = !models.emulator;
    if (this.body.hidden) return;
    // A new result may move the knee, which should not undo the person's moves.
    const limits = [...selection.limits.values()];
    const chosenAnew = changed(this.node, selection.rule, [...selection.weights.values()], limits);
    if (chosenAnew || !this.#start || !this.#moved) {
      const design = models.designOf(row);
      this.#start = design ? { row, design } : { design: models.space.middle };
      this.#design = this.#start.design;
    }
    if (!changed(this.body, models.version, this.#start, this.#design)) return;
    const id = selection.trials.id.values[this.#start.row];
    const origin = id ? `trial ${id}` : "the middle of the ranges";
    fill(this.node.querySelector("h2"), "What if", el("small", {}, ` from ${origin}`));
    this.reset.disabled = !this.#moved;
    const settled = models.space.settle(this.#design);
    this.#drawControls(settled);
    this.#drawAnswers(settled);
  }

  get #moved() {
    return this.#design.some((value, place) => value !== this.#start.design[place]);
  }

  #drawControls({ inactive }) {
    const { space } = this.models;
    const move = (place) => (value) => {
      if (value !== undefined) this.#design = this.#design.with(place, value);
      changed(this.body);
      this.redraw();
    };
    if (!this.#controls) {
      this.#controls = space.free.map((variable) => control(variable, space, move(variable.place)));
      fill(
        this.inputs,
        this.#controls.map(({ node }) => node),
      );
    }
    space.free.forEach((variable, i) => {
      const { place } = variable;
      this.#controls[i].show(this.#design[place], this.#start.design[place], inactive.has(variable));
    });
  }

  #drawAnswers(settled) {
    const { models, selection } = this;
    const { emulator, space } = models;
    const start = space.settle(this.#start.design);
    const rows = [...selection.all.front, ...selection.all.dominated];
    const answer = (output) => {
      const estimate = emulator.estimate(settled, output.name);
      const { value, low, high } = estimate;
      const before = emulator.estimate(start, output.name).value;
      const finite = Number.isFinite(value + low + high);
      const change = Math.abs(value - before) > 0 && changeOf(output, before, value);
      const unit = output.unit && el("small", {}, ` ${output.unit}`);
      const number = [el("b", {}, rounded(value, 4)), unit];
      const poor = models.isPoor(output) && el("small.bad", {}, " poor model");
      const range = models.isExact(output) ? "exact" : intervalText(estimate);
      return el(
        "div.answer",
        {},
        el("span", {}, output.name, poor),
        el("span", {}, change && el(`small${change.style}`, {}, `${change.amount} `), number),
        finite && ruler(output, estimate, before, extent(output.values ?? [], rows)),
        (finite && output.limits && verdict(output, estimate)) || el("small"),
        el("small", {}, finite ? range : "not finite: a trial would fail"),
      );
    };
    const works = emulator.works(settled);
    fill(
      this.answers,
      settled.broken.map((rule) => warning("This breaks the rule ", el("code", {}, rule), ".")),
      emulator.far(settled) &&
        warning("This design is far from all that were simulated, so these are guesses."),
      works < RISKY && warning(`A run here may well crash: the chance is ${chanceText(1 - works)}.`),
      models.outputs.map(answer),
      el(
        "p.note",
        {},
        "Nine in ten simulations should fall within an interval. ",
        "Changes and the grey mark are from the estimate at the start; red marks a limit.",
      ),
    );
  }
}
