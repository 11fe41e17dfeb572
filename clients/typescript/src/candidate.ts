import { invalid } from "./errors.js";

/** The value of each variable and known formula by name. */
export type Params = Record<string, number | string | boolean>;

/** A design to simulate: one handing-out of a trial. */
export class Candidate {
  constructor(
    readonly id: number,
    readonly attempt: number,
    readonly params: Params,
  ) {}

  /** A real, an integer, or a choice of numbers. Throws if there is no such variable. */
  number(name: string): number {
    return this.#typed(name, "number") as number;
  }

  /** A choice of strings. Throws if there is no such variable. */
  string(name: string): string {
    return this.#typed(name, "string") as string;
  }

  /** A choice of booleans. Throws if there is no such variable. */
  boolean(name: string): boolean {
    return this.#typed(name, "boolean") as boolean;
  }

  #typed(name: string, type: string): unknown {
    if (!Object.hasOwn(this.params, name)) {
      const names = Object.keys(this.params).sort().slice(0, 20).join(", ");
      throw invalid(`there is no variable '${name}'; the variables include ${names}`);
    }
    const value = this.params[name];
    if (typeof value !== type) {
      throw invalid(`the variable '${name}' is a ${typeof value}, not a ${type}`);
    }
    return value;
  }
}
