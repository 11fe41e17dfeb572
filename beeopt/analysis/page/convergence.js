// Hypervolume over the results, or the best value of a single objective.
import { card, changed, colour, el, fill } from "./dom.js";
import { rounded, shortened, titled } from "./format.js";
import { axisStyle, plot } from "./plots.js";

export class Convergence {
  constructor(selection) {
    this.selection = selection;
    [this.chart, this.note] = [el("div.chart"), el("p.note")];
    this.node = card("convergence", "Convergence", null, this.chart, this.note);
  }

  draw() {
    const { summary, trials } = this.selection;
    const { objectives, baseline } = trials;
    this.node.hidden = !summary.curve.length;
    const single = objectives.length === 1;
    const levels =
      single && trials.state(baseline) === "completed"
        ? [objectives[0].values[baseline]].filter(Number.isFinite)
        : [];
    if (this.node.hidden || !changed(this.chart, summary.curve, levels, this.chart.clientWidth))
      return;
    const trace = {
      x: summary.curve.map(([results]) => results),
      y: summary.curve.map(([, value]) => value),
      mode: summary.curve.length > 2 ? "lines" : "lines+markers",
      line: { color: colour("front"), width: 2.5 },
      hovertemplate: "%{y:.5g} after %{x} results<extra></extra>",
    };
    const title = single ? `best ${shortened(titled(objectives[0]), 25)}` : "hypervolume";
    plot(this.chart, [trace], {
      xaxis: axisStyle("results", { rangemode: "tozero", exponentformat: "none" }),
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
      !single && `Measured from ${corner.join(", ")}.`,
      levels.length > 0 && "The dashed line is the baseline.",
    );
  }
}
