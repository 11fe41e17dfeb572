import type { status } from "@grpc/grpc-js";

/** The name of a gRPC status code, such as "NOT_FOUND". */
export type Code = keyof typeof status;

/** A refusal by the server or by this library. The message names the cause and the remedy. */
export class BeeoptError extends Error {
  override readonly name = "BeeoptError";

  constructor(
    readonly code: Code,
    message: string,
  ) {
    super(message);
  }
}

export function invalid(message: string): BeeoptError {
  return new BeeoptError("INVALID_ARGUMENT", message);
}

export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}

export function checkCount(name: string, value: number): void {
  if (!Number.isInteger(value) || value < 1 || value >= 2 ** 31) {
    throw invalid(`${name} should be a whole number from 1, not ${value}`);
  }
}
