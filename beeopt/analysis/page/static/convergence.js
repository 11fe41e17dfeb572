// Hypervolume, or the best value of a single objective, over the results or their cost.
import { card, changed, colour, el, fill } from "./dom.js";
import { rounded, shortened, titled } from "./format.js";
import { axisStyle, plot } from "./plots.js";

/** Its value, or the hypervolume that it has alone. */
function baselineLevel(trials, reference) {
  const { objectives, baseline } = trials;
  if (trials.state(baseline) !== "completed") return NaN;
  if (objectives.length === 1) return objectives[0].values[baseline];
  const side = ({ name, goal, values }) =>
    Math.max(0, (reference[name] - values[baseline]) * (goal === "minimize" ? 1 : -1));
  return objectives.reduce((volume, each) => volume * side(each), Number(trials.feasible(baseline)));
}

export class Convergence {
  constructor(selection) {
    this.selection = selection;
    [this.chart, this.note] = [el("div.chart"), el("p.note")];
    this.node = card("convergence", "Convergence", null, this.chart, this.note);
  }

  draw() {
    const { summary, trials } = this.selection;
    const { objectives, baselineId } = trials;
    this.node.hidden = !summary.curve.length;
    const single = objectives.length === 1;
    const levels = [baselineLevel(trials, summary.reference)].filter(Number.isFinite);
    if (this.node.hidden || !changed(this.chart, summary.curve, levels, this.chart.clientWidth))
      return;
    const trace = {
      x: summary.curve.map(([place]) => place),
      y: summary.curve.map(([, value]) => value),
      mode: summary.curve.length > 2 ? "lines" : "lines+markers",
      line: { color: colour("front"), width: 2.5 },
      hovertemplate: `%{y:.5g} after %{x} ${summary.curveAxis}<extra></extra>`,
    };
    const title = single ? `best ${shortened(titled(objectives[0]), 25)}` : "hypervolume";
    plot(this.chart, [trace], {
      xaxis: axisStyle(summary.curveAxis, { rangemode: "tozero", exponentformat: "none" }),
      yaxis: axisStyle(title),
      shapes: levels.map((level) => ({
        type: "line",
        xref: "paper",
        x0: 0,
        x1: 1,
        y0: level,
        y1: level,
        line: { color: colour("baseline"), dash: "dash", width: 1.5 },
      })),
    });
    const corner = Object.entries(summary.reference).map(
      ([name, value]) => `${name} ${rounded(value, 4)}`,
    );
    fill(
      this.note,
      !single && `Measured from ${corner.join(", ")}. `,
      levels.length > 0
        ? `The dashed line is the baseline${single ? "" : " alone"}.`
        : baselineId && "The baseline has no result.",
    );
  }
}
