// An output along one variable, with its band, as a small picture.
import { el } from "./dom.js";
import { rounded, shortened, valueText } from "./format.js";
import { shareOf } from "./space.js";

const FRAME = { height: 132, left: 50, right: 8, top: 8, bottom: 20 };
const LETTER = 6.2; // pixels, about

/** Up to four round numbers within the ends. */
function roundNumbers([low, high]) {
  const rough = (high - low) / 4;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  return [0, 1, 2, 3, 4]
    .map((i) => Number(((Math.ceil(low / step) + i) * step).toPrecision(12)))
    .filter((number) => number <= high);
}

/**
 * `points` and `here` are estimates, each with the variable's value `at`, and with `barred` where
 * the design breaks a rule. All curves of an output share `ends`, so that they can be compared.
 */
export function curve({ variable, output, points, here, ends, width }) {
  const { height, left, right, top, bottom } = FRAME;
  const [across, down] = [width - left - right, height - top - bottom];
  const { labels } = variable;
  const x = (at) => left + across * (labels ? (at + 0.5) / labels.length : shareOf(variable, at));
  const y = (value) => top + (down * (ends[1] - value)) / (ends[1] - ends[0]);
  const level = (style, value) =>
    el(`line.${style}`, { x1: left, x2: left + across, y1: y(value), y2: y(value) });
  const below = (at, anchor, text) =>
    el("text", { x: x(at), y: height - 5, "text-anchor": anchor }, text);
  const dot = (style, { at, value }, r) => el(`circle.${style}`, { cx: x(at), cy: y(value), r });
  const known = points.filter(({ value, low, high }) => Number.isFinite(value + low + high));
  const path = (some, key) => some.map((point) => `${x(point.at)},${y(point[key])}`).join("L");
  const drawing = labels
    ? known.map((p) => [
        el("line.whisker", { x1: x(p.at), x2: x(p.at), y1: y(p.low), y2: y(p.high) }),
        dot("estimate", p, 3.5),
      ])
    : known.length > 0 && [
        el("path.band", { d: `M${path(known, "high")}L${path(known.toReversed(), "low")}Z` }),
        el("path.trend", { d: `M${path(known, "value")}` }),
      ];
  // Each point stands for the stretch that is nearer to it than to the next.
  const edge = (i) =>
    i === 0 || i === points.length
      ? left + (i && across)
      : (x(points[i - 1].at) + x(points[i].at)) / 2;
  const stretch = (point, i) =>
    el(
      `rect.${point.barred ? "barred" : "allowed"}`,
      { x: edge(i), width: edge(i + 1) - edge(i), y: top, height: down },
      el(
        "title",
        {},
        `${variable.name} ${valueText(variable, point.at, 4)}: ${rounded(point.value, 4)}`,
        ` (${rounded(point.low, 4)} to ${rounded(point.high, 4)})`,
        point.barred && "; breaks a rule",
      ),
    );
  const letters = Math.floor(across / (labels?.length ?? 1) / LETTER);
  const [first, last] = variable.range;
  return el(
    "svg",
    { width, height, role: "img", "aria-label": `${output.name} along ${variable.name}` },
    roundNumbers(ends).map((value) => [
      level("grid", value),
      el("text", { x: left - 5, y: y(value) + 4, "text-anchor": "end" }, rounded(value, 6)),
    ]),
    (output.limits ?? [])
      .filter((limit) => limit !== null && limit >= ends[0] && limit <= ends[1])
      .map((limit) => level("limit", limit)),
    // It cuts off what leaves the axis, as a curve may where it breaks a rule.
    el("svg", { y: top, width, height: down, viewBox: `0 ${top} ${width} ${down}` }, drawing),
    Number.isFinite(here.value) && dot("here", here, 5),
    points.map(stretch),
    labels
      ? letters > 1 && points.map(({ at }) => below(at, "middle", shortened(labels[at], letters)))
      : [below(first, "start", rounded(first, 4)), below(last, "end", rounded(last, 4))],
  );
}
