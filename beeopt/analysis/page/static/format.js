// Numbers and names as people read them.

export const whole = (count) => count.toLocaleString("en-US");
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
export const titled = (column) => (column.unit ? `${column.name} (${column.unit})` : column.name);

export function rounded(value, digits = 5) {
  if (Number.isNaN(value)) return "–";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "-∞";
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  const size = Math.abs(value);
  if (size < 1e-3 || size >= 1e7) return value.toExponential(digits - 1).replace(/\.?0*e/, "e");
  return String(Number(value.toPrecision(digits)));
}

export const isInactive = (column, value) => Boolean(column.when) && Number.isNaN(value);

export function valueText(column, value, digits) {
  if (isInactive(column, value)) return "inactive";
  return column.labels ? column.labels[value] : rounded(value, digits);
}

export const cellText = (column, row, digits) =>
  column.odd?.get(row) ?? valueText(column, column.values[row], digits);

export const moment = (seconds) =>
  new Date(1000 * seconds).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

export function shortened(text, most) {
  const letters = [...text];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
}

export function duration(seconds) {
  if (seconds < 120) return `${rounded(seconds, 2)} s`;
  return seconds < 7200 ? `${rounded(seconds / 60, 2)} min` : `${rounded(seconds / 3600, 3)} h`;
}

export function bytes(count) {
  const power = Math.min(4, Math.floor(Math.log10(1.0005 * count || 1) / 3));
  return `${rounded(count / 1000 ** power, 3)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** At most `most` of the items, evenly spaced. */
export function spaced(items, most) {
  if (items.length <= most) return items;
  return Array.from({ length: most }, (_, i) => items[Math.floor((i * items.length) / most)]);
}

/** A variable's range, widened to its excluded trials among these rows; else their extent. */
export function spanOf(column, rows) {
  const { values, range, log } = column;
  const [low, high] = extent(values, log ? rows.filter((row) => values[row] > 0) : rows);
  return range ? [Math.min(low, range[0]), Math.max(high, range[1])] : [low, high];
}

/** The least and the greatest finite value of these rows. */
export function extent(values, rows) {
  let [low, high] = [Infinity, -Infinity];
  for (const row of rows) {
    const value = values[row];
    if (value < low && value > -Infinity) low = value;
    if (value > high && value < Infinity) high = value;
  }
  return [low, high];
}
