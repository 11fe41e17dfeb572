// How far an axis reaches, where there is no room to zoom.
import { extent, spaced, spanOf } from "./format.js";

/**
 * An output's axis spans the front, the baseline, its limits and most other trials; the rest are
 * drawn at its ends, which are then `cut`. `share` takes a value to 0..1, and `at` back.
 */
export function reachOf({ all, visible, trials }, column) {
  const shown = [...visible].flatMap((kind) => all[kind]);
  const full = spanOf(column, shown);
  let [low, high] = full;
  if (!column.range && shown.length >= 30) {
    const sorted = Float64Array.from(spaced(shown, 2000), (row) => column.values[row])
      .filter(Number.isFinite)
      .sort();
    const [least, most] = extent(column.values, all.front);
    const [lower, upper] = [0.25, 0.75].map((share) => sorted[Math.floor(share * sorted.length)]);
    const room = 2 * (upper - lower) || Infinity;
    low = Math.min(least, Math.max(low, lower - room));
    high = Math.max(most, Math.min(high, upper + room));
  }
  const marks = [...(column.limits ?? []), column.values[trials.baseline]];
  for (const mark of marks.filter(Number.isFinite))
    [low, high] = [Math.min(low, mark), Math.max(high, mark)];
  if (!(low <= high)) [low, high] = [0, 1];
  const [warp, unwarp] = column.log ? [Math.log, Math.exp] : [Number, Number];
  const [start, span] = [warp(low), warp(high) - warp(low)];
  return {
    column,
    low,
    high,
    cut: [full[0] < low, full[1] > high],
    share: (value) => (span ? (warp(Math.max(low, Math.min(high, value))) - start) / span : 0.5),
    at: (share) => unwarp(start + span * share),
  };
}
