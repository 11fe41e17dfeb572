// The designs that can be made. One is a list of numbers: values, or levels of unordered choices.
import { evaluate } from "./language.js";

const CURVE_POINTS = 25;
const RULE_SLACK = 1e-9; // relative: 0.1 + 0.2 meets `a + b <= 0.3`

const tidied = (number, digits = 12) => Number(number.toPrecision(digits));

/** Where a value lies in its variable's range, from 0 to 1. */
export function shareOf({ range, log }, value) {
  const [low, high, at] = [...range, value].map(log ? Math.log : Number);
  return (at - low) / (high - low);
}

export class DesignSpace {
  /** From the page's columns of the variables, and `space_view` in insights.py. */
  constructor(columns, { variables, formulas, rules }) {
    this.variables = columns.map(({ name, unit, range, log, labels, when, dial }, place) => ({
      ...{ name, unit, range, log, labels, when, dial, place },
      ...variables[place],
    }));
    this.free = this.variables.filter(({ levels }) => levels !== 1);
    this.byName = new Map(this.variables.map((variable) => [variable.name, variable]));
    [this.formulas, this.rules] = [new Map(formulas), rules];
  }

  get middle() {
    return this.variables.map((variable) => this.valueAt(variable, 0.5));
  }

  /** The value that the variable can take which is nearest to this number. */
  nearest({ range: [low, high], labels, choices, step, levels }, number) {
    const within = Math.min(high, Math.max(low, number));
    if (labels) return Math.round(within);
    if (step) return tidied(low + step * Math.min(levels - 1, Math.round((within - low) / step)), 15);
    const nearer = (a, b) => (Math.abs(b - within) < Math.abs(a - within) ? b : a);
    return choices ? choices.reduce(nearer) : within;
  }

  /** The inverse of `shareOf`, with no more digits than a slider can tell apart. */
  valueAt(variable, share) {
    const [low, high] = variable.range;
    const value = variable.log ? low * (high / low) ** share : low + share * (high - low);
    const sizes = variable.log ? 1 / Math.log(high / low) : Math.abs(value) / (high - low);
    const digits = Math.min(15, Math.max(1, 4 + Math.ceil(Math.log10(sizes || 1))));
    const inside = share > 0 && share < 1 && !variable.levels;
    return this.nearest(variable, inside ? tidied(value, variable.log ? digits + 1 : digits) : value);
  }

  /** One step, or else one notch of so many, up (1) or down (-1). */
  beside(variable, value, way, notches) {
    const { choices, step } = variable;
    if (choices) return choices[choices.indexOf(this.nearest(variable, value)) + way];
    const notched = this.valueAt(variable, shareOf(variable, value) + way / notches);
    return step && notched === value ? this.nearest(variable, value + way * step) : notched;
  }

  /** Values from all over the range, in order, with this one among them. */
  along(variable, value) {
    const at = (_, i) => this.valueAt(variable, i / (CURVE_POINTS - 1));
    const few = variable.levels <= CURVE_POINTS && !variable.labels && variable.choices;
    const values = few || Array.from({ length: CURVE_POINTS }, at);
    return [...new Set([...values, value])].sort((a, b) => a - b);
  }

  /**
   * The design as a simulator would get it: `named` gives a variable's or known formula's value,
   * an `inactive` variable has its lowest, and `broken` has the rules that it does not meet.
   */
  settle(design) {
    const inactive = new Set();
    const named = this.#remembering((name) => {
      const variable = this.byName.get(name);
      if (variable.dial) return variable.choices.at(-1); // models are of the last level
      if (variable.test && !evaluate(variable.test, named)) inactive.add(variable);
      const number = inactive.has(variable) ? variable.range[0] : design[variable.place];
      return variable.labels ? variable.choices[number] : number;
    });
    for (const { name } of this.variables) named(name);
    const isBroken = ([, tree]) => {
      let finite = true; // a formula that is not would fail the trial
      const watched = (name) => {
        finite &&= !this.formulas.has(name) || Number.isFinite(named(name));
        return named(name);
      };
      return !evaluate(tree, watched, RULE_SLACK) || !finite;
    };
    return { named, inactive, broken: this.rules.filter(isBroken).map(([text]) => text) };
  }

  /** A formula's value at a settled design, where `outputs` maps names to values. */
  formula(name, settled, outputs) {
    return this.#remembering((input) => outputs.get(input) ?? settled.named(input))(name);
  }

  /** Extends a lookup of inputs to the formulas. Each name is worked out once. */
  #remembering(input) {
    const known = new Map();
    const named = (name) => {
      if (!known.has(name)) {
        const formula = this.formulas.get(name);
        known.set(name, formula ? Number(evaluate(formula.tree, named)) : input(name));
      }
      return known.get(name);
    };
    return named;
  }
}
