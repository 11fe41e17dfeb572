// The chosen design. The rule for weights is that of `Choice.best` in choosing.py.
import { extent } from "./format.js";

export function weightOf(selection, objective) {
  if (selection.weights.size) return selection.weights.get(objective);
  const limited = (column) => selection.limits.has(column);
  return limited(objective) && !selection.trials.objectives.every(limited) ? 0 : 1;
}

/** Its row, or undefined if there is none. */
export function chosenRow(selection) {
  const { trials, summary, rule } = selection;
  if (typeof rule === "number") return trials.rowOf.get(rule);
  if (!summary.feasible) return trials.rowOf.get(summary.archive[0]);
  return rule === "knee" ? trials.rowOf.get(summary.knee) : bestRow(selection);
}

function bestRow(selection) {
  const { trials, all, within } = selection;
  const terms = trials.objectives.map((objective) => {
    const [low, high] = extent(objective.values, all.front);
    const [ideal, sign] = objective.goal === "minimize" ? [low, 1] : [high, -1];
    const shortfall = (row) => (sign * (objective.values[row] - ideal)) / (high - low || 2);
    return [shortfall, weightOf(selection, objective)];
  });
  let best = { worst: Infinity };
  for (const row of [...all.front, ...all.dominated].filter((row) => within[row])) {
    let [worst, sum] = [0, 0];
    for (const [shortfall, weight] of terms) {
      worst = Math.max(worst, weight * shortfall(row));
      sum += shortfall(row);
    }
    const id = trials.id.values[row];
    if ((worst - best.worst || sum - best.sum || id - best.id) < 0) best = { worst, sum, id, row };
  }
  return best.row;
}
