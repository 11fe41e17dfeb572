// One small plot of the design space, on a plain canvas: dozens of Plotly's would be slow.
import { colour, el } from "./dom.js";

const [INSET, STRIP, REACH] = [7, 11, 12]; // pixels: around the points, for failures, of a click
const BINS = 10;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** A row's place on an axis, from 0 to 1. A choice gets a band, in which its trials are spread. */
export function placeOn({ column, share }, row, turn = GOLDEN) {
  const value = column.values[row];
  if (Number.isNaN(value)) return NaN;
  if (!column.labels) return share(value);
  return (value + 0.2 + 0.6 * ((row * turn) % 1)) / column.labels.length;
}

const SHAPES = {
  dot: (pen, x, y, r) => (pen.moveTo(x + r, y), pen.arc(x, y, r, 0, 2 * Math.PI)),
  square: (pen, x, y, r) => pen.rect(x - r, y - r, 2 * r, 2 * r),
  triangle: (pen, x, y, r) => {
    pen.moveTo(x, y - r);
    for (const side of [r, -r]) pen.lineTo(x + side, y + 0.7 * r);
    pen.closePath();
  },
  cross: (pen, x, y, r) => {
    for (const side of [r, -r]) (pen.moveTo(x - side, y - r), pen.lineTo(x + side, y + r));
  },
};

export class Panel {
  #points = [];

  /** `describe` gives a row's tooltip, and `choose` takes the row that was clicked. */
  constructor(describe, choose) {
    this.node = el("canvas.panel", {
      role: "img",
      onclick: (event) => this.#near(event) !== undefined && choose(this.#near(event)),
      onpointermove: (event) => {
        const row = this.#near(event);
        this.node.title = row === undefined ? "" : describe(row);
        this.node.style.cursor = row === undefined ? "" : "pointer";
      },
    });
  }

  #near({ offsetX, offsetY }) {
    let best = { distance: REACH };
    for (const [x, y, row] of this.#points) {
      const distance = Math.hypot(x - offsetX, y - offsetY);
      if (distance <= best.distance) best = { distance, row };
    }
    return best.row;
  }

  /** Comes before any panel is drawn, so that the browser lays the page out once for all. */
  measure() {
    [this.width, this.height] = [this.node.clientWidth, this.node.clientHeight];
  }

  #begin(label) {
    const { node, width, height } = this;
    Object.assign(node, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    node.ariaLabel = label;
    this.#points = [];
    const pen = node.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    return { pen, width, height, xAt: (share) => INSET + share * (width - 2 * INSET) };
  }

  /** `layers` are { rows, hue, shape, radius, alpha, filled }. Failures have no outputs, so with
   * `strip` they stand in a strip along the top. */
  scatter(across, up, layers, strip) {
    const { pen, width, height, xAt } = this.#begin(
      `${up.column.name} against ${across.column.name}`,
    );
    const top = INSET + (strip ? STRIP : 0);
    const yAt = (share) => height - INSET - share * (height - INSET - top);
    pen.fillStyle = colour("failed");
    pen.globalAlpha = 0.1;
    if (strip) pen.fillRect(0, 0, width, STRIP + 1);
    pen.globalAlpha = 0.6;
    for (const limit of (up.column.limits ?? []).filter(Number.isFinite))
      pen.fillRect(0, yAt(up.share(limit)) - 0.5, width, 1);
    for (const { rows, hue, shape, radius, alpha = 1, filled, failed } of layers) {
      Object.assign(pen, { fillStyle: hue, strokeStyle: hue, globalAlpha: alpha, lineWidth: 1.5 });
      pen.beginPath();
      for (const row of rows) {
        const x = xAt(placeOn(across, row));
        const y = strip && failed(row) ? STRIP / 2 + 0.5 : yAt(placeOn(up, row, Math.SQRT2));
        if (Number.isNaN(x + y)) continue;
        SHAPES[shape](pen, x, y, radius);
        this.#points.push([x, y, row]);
      }
      filled ? pen.fill() : pen.stroke();
    }
  }

  /** How many trials worked and failed along a variable, and where the baseline is. */
  histogram(across, worked, failed, baseline) {
    const { pen, height, xAt } = this.#begin(`trials along ${across.column.name}`);
    const count = across.column.labels?.length ?? BINS;
    const [good, bad] = [worked, failed].map((rows) => {
      const bins = new Array(count).fill(0);
      for (const row of rows) {
        const place = placeOn(across, row);
        if (place >= 0) bins[Math.min(count - 1, Math.floor(place * count))]++;
      }
      return bins;
    });
    const unit = (height - INSET) / good.reduce((most, n, i) => Math.max(most, n + bad[i]), 1);
    const wide = Math.max(xAt(1 / count) - xAt(0) - 1, 0.5);
    for (const [bins, below, hue] of [
      [bad, [], colour("failed")],
      [good, bad, colour("line")],
    ]) {
      pen.fillStyle = hue;
      bins.forEach((n, i) =>
        pen.fillRect(xAt(i / count), height - unit * (n + (below[i] ?? 0)), wide, unit * n),
      );
    }
    pen.fillStyle = colour("baseline");
    if (baseline === undefined) return;
    for (let y = 0; y < height; y += 8) pen.fillRect(xAt(placeOn(across, baseline)) - 1, y, 2, 5);
  }
}
