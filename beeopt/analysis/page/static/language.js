// The value of an expression's tree, as in language/evaluation.py. No text is ever run as code.

const BUILT_IN = "abs min max sqrt cbrt pow hypot exp log log10 log2 floor ceil sign atan2";
const ANGULAR = "sin cos tan asin acos atan sinh cosh tanh";
const FUNCTIONS = {
  ...Object.fromEntries(`${BUILT_IN} ${ANGULAR}`.split(" ").map((name) => [name, Math[name]])),
  radians: (angle) => angle * (Math.PI / 180),
  degrees: (angle) => angle * (180 / Math.PI),
  round: (x) => (Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x)),
  mod: (a, b) => (a % b) + (a % b && a < 0 !== b < 0 ? b : 0),
};
const COMPARISONS = {
  "<": (a, b, same) => a < b && !same,
  "<=": (a, b, same) => a < b || same,
  ">": (a, b, same) => a > b && !same,
  ">=": (a, b, same) => a > b || same,
  "==": (a, b, same) => same,
  "!=": (a, b, same) => !same,
};

/**
 * A node is a list: its kind, and then its fields in the order of language/tree.py. `named` gives
 * the value of a name. Numbers compare as equal within `slack` times the size of their terms.
 */
export function evaluate(root, named, slack = 0) {
  const number = (node) => Number(value(node));
  const size = (node) =>
    node[0] === "Sum" ? node[1].reduce((sum, term) => sum + size(term), 0) : Math.abs(number(node));

  function holds(left, sign, right) {
    const [a, b] = [left, right].map(value).map((v) => (typeof v === "string" ? v : Number(v)));
    const near = slack > 0 && Math.abs(a - b) <= slack * Math.max(size(left), size(right));
    return COMPARISONS[sign](a, b, a === b || (near && Number.isFinite(a - b)));
  }

  function value([kind, a, b, c]) {
    switch (kind) {
      case "Constant":
        return a;
      case "Name":
        return named(a);
      case "Negative":
        return -number(a);
      case "Sum":
        return a.map(number).reduce((sum, term) => sum + term);
      case "Product":
        return b.map(number).reduce((x, factor, i) => (a[i - 1] === "*" ? x * factor : x / factor));
      case "Power":
        return number(a) ** number(b);
      case "Call":
        return FUNCTIONS[a](...b.map(number));
      case "Comparison":
        return a.every((sign, i) => holds(b[i], sign, b[i + 1]));
      case "Not":
        return !value(a);
      case "And":
        return a.every(value);
      case "Or":
        return a.some(value);
      case "Conditional":
        return value(value(b) ? a : c);
    }
  }

  return value(root);
}
