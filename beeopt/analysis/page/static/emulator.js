// The twin of emulator/emulator.py. emulator/portable.py documents the numbers and the equations.

const TAIL = 0.05; // on each side of an interval
const HIGHEST_LOGARITHM = 345;

/** The standard normal distribution, to 1e-7: Abramowitz and Stegun (1964), 26.2.17. */
function normalBelow(z) {
  const t = 1 / (1 + 0.2316419 * Math.abs(z));
  const terms = [1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.31938153];
  const density = Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI);
  const tail = density * terms.reduce((sum, term) => (sum + term) * t, 0);
  return z < 0 ? tail : 1 - tail;
}

function quantileOf(sorted, share) {
  const place = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below + (place % 1) * (above - below);
}

/** A Gaussian process, conditioned on its known points. */
class Process {
  #factor = null; // Cholesky's, by rows; made when first needed

  constructor(plain) {
    this.plain = plain;
    this.coarse = plain.coarse && new Process(plain.coarse);
  }

  at(u) {
    const { known, alpha } = this.plain;
    const covariances = Float64Array.from(known, (point) => this.#kernel(u, point));
    const mean = covariances.reduce((sum, covariance, i) => sum + covariance * alpha[i], 0);
    const explained = this.#whiten(covariances, (this.#factor ??= this.#factorized()));
    return { mean, variance: Math.max(this.#kernel(u, u) - explained, 1e-12) };
  }

  #kernel(a, b) {
    const { stiffness, relevance, weights, constant } = this.plain;
    let [distance, linear, squares, ofA, ofB] = [0, 0, 0, 0, 0];
    for (let j = 0; j < a.length; j++) {
      const product = relevance[j] * a[j] * b[j];
      distance += stiffness[j] * (a[j] - b[j]) * (a[j] - b[j]);
      linear += product;
      squares += product * product;
      ofA += relevance[j] * a[j] * a[j];
      ofB += relevance[j] * b[j] * b[j];
    }
    const r = Math.sqrt(5 * distance);
    const trend = linear * (weights[0] + weights[2] * linear) + weights[3] * ofA * ofB;
    return (1 + r + (r * r) / 3) * Math.exp(-r) + constant + trend + a.length * weights[1] * squares;
  }

  /** Solves for these rows of the factor in place, and gives the solution's squared length. */
  #whiten(vector, rows) {
    let squares = 0;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      let rest = vector[i];
      for (let j = 0; j < i; j++) rest -= row[j] * vector[j];
      vector[i] = rest / row[i];
      squares += vector[i] * vector[i];
    }
    return squares;
  }

  #factorized() {
    const { known, diagonal } = this.plain;
    const rows = [];
    known.forEach((point, i) => {
      const row = Float64Array.from(known.slice(0, i + 1), (other) => this.#kernel(point, other));
      // In exact arithmetic no less than the noise is left.
      row[i] = Math.sqrt(Math.max(row[i] - this.#whiten(row, rows), 0) + diagonal[i]);
      rows.push(row);
    });
    return rows;
  }
}

/** A process at features x, warped, and the way back. */
function beliefOf(process, x, noisy) {
  const m = process.plain;
  const bent = (value, by) => Math.log1p(Math.max(by * value, -0.9)) / Math.log1p(by);
  const belief = process.at(x.map((value, j) => (m.bends[j] ? bent(value, m.bends[j]) : value) - 0.5));
  const mean = m.level + belief.mean;
  const noise = m.relative + m.absolute * ((1 + m.depth) / Math.max(Math.exp(mean), m.depth)) ** 2;
  const deviation = m.scale * Math.sqrt(belief.variance + (noisy ? noise : 0));
  const unwarped = (z) => m.sign * (m.origin + m.unit * (Math.exp(Math.min(z, m.ceiling)) - m.depth));
  return { mean, deviation, unwarped };
}

/** The same of a multiple of a coarse level, plus the rest. */
function liftedOf(process, x) {
  const { slope, least } = process.coarse.plain;
  const ends = ({ mean, deviation, unwarped }) => [-1, 0, 1].map((e) => unwarped(mean + e * deviation));
  const base = ends(beliefOf(process.coarse, x, false)).map(
    (value) => slope * (least ? Math.log(Math.max(value, least)) : value),
  );
  const rest = ends(beliefOf(process, x, true));
  return {
    mean: base[1] + rest[1],
    deviation: Math.hypot(base[2] - base[0], rest[2] - rest[0]) / 2,
    unwarped: (z) => (least ? Math.exp(Math.min(z, HIGHEST_LOGARITHM)) : z),
  };
}

/** One output at features x: a function from an error, in half intervals, to its value. */
function responseOf(process, x) {
  const m = process.plain;
  const { mean, deviation, unwarped } = m.coarse ? liftedOf(process, x) : beliefOf(process, x, true);
  const half = m.width * deviation * Math.max(deviation / m.tested, 1) ** m.growth + m.blind;
  return (error) => unwarped(mean + error * half);
}

/** It takes designs that `DesignSpace.settle` has settled. */
export class Emulator {
  constructor(plain, space) {
    Object.assign(this, { plain, space });
    this.processes = new Map(Object.entries(plain.models).map(([n, m]) => [n, new Process(m)]));
    this.classifier = plain.classifier && new Process(plain.classifier);
  }

  /** The likeliest value, and the interval of a fresh simulation. */
  estimate(design, name) {
    const { space, processes } = this;
    const [x, formula] = [this.#features(design), space.formulas.get(name)];
    if (!formula) {
      const [value, ...ends] = [0, -1, 1].map(responseOf(processes.get(name), x));
      return { value, low: Math.min(...ends), high: Math.max(...ends) };
    }
    const parts = formula.outputs.map((output) => {
      const process = processes.get(output);
      return { output, response: responseOf(process, x), errors: process.plain.errors };
    });
    const workedOut = (errorOf) =>
      space.formula(name, design, new Map(parts.map((p) => [p.output, p.response(errorOf(p))])));
    const likeliest = workedOut(() => 0);
    if (!parts.length) return { value: likeliest, low: likeliest, high: likeliest };
    const samples = Float64Array.from(parts[0].errors, (_, i) => workedOut((p) => p.errors[i]))
      .filter(Number.isFinite)
      .sort();
    const [low, middle, high] = [TAIL, 0.5, 1 - TAIL].map((share) => quantileOf(samples, share));
    const value = Number.isFinite(likeliest) ? likeliest : middle;
    return { value, low: Math.min(low, value), high: Math.max(high, value) };
  }

  /** The chance that a run gives a result. */
  works(design) {
    if (!this.classifier) return 1;
    const { centre, zoom, blur } = this.classifier.plain;
    const belief = this.classifier.at(this.#features(design).map((x, j) => (x - centre[j]) * zoom));
    return normalBelow(belief.mean / Math.sqrt(belief.variance + blur));
  }

  far(design) {
    if (!this.processes.size) return false; // formulas alone are exact everywhere
    const [x, { known, reach, low, high }] = [this.#features(design), this.plain.far];
    return (
      x.some((value, j) => value < low[j] || value > high[j]) ||
      known.every((point) => Math.hypot(...point.map((value, j) => value - x[j])) > reach)
    );
  }

  #features({ named }) {
    return this.plain.features.map(({ variable, choice, height, least, start, width }) => {
      const value = named(variable);
      if (choice !== undefined) return value === choice ? height : 0;
      return ((least === null ? value : Math.log(Math.max(value, least))) - start) / width;
    });
  }
}
