// What the study was told beforehand: its formulas, rules and conditions, as they were written.
import { card, el } from "./dom.js";

export class Knowledge {
  constructor({ trials: { formulas, rules, variables } }) {
    const conditions = variables.filter(({ when }) => when);
    const parts = [
      ["Formulas", [...formulas].map(([name, text]) => [el("b", {}, name), ` = ${text}`])],
      ["Rules", rules],
      ["Conditions", conditions.map(({ name, when }) => [el("b", {}, name), ` when ${when}`])],
    ].filter(([, lines]) => lines.length);
    const part = ([title, lines]) =>
      el(
        "div",
        {},
        el("h3", {}, title),
        lines.map((line) => el("code", {}, line)),
      );
    this.node = card("knowledge", "Formulas and rules", null, el("div.parts", {}, parts.map(part)));
    this.node.hidden = !parts.length;
  }

  draw() {} // they never change
}
