import { type DescMessage, fromJsonString, type MessageShape } from "@bufbuild/protobuf";
import { invalid, messageOf } from "./errors.js";
import type { StudySpecJson } from "./generated/beeopt/v1/spec_pb.js";

/** The JSON form of the StudySpec message. A seed beyond 2^53 is written as a string. */
export type StudySpec = Omit<StudySpecJson, "seed"> & { seed?: number | string };

export function parse<D extends DescMessage>(schema: D, json: object | string): MessageShape<D> {
  // JSON would turn NaN and infinity into null, which means "unset".
  const spelt = (_: string, value: unknown) =>
    typeof value === "number" && !Number.isFinite(value) ? String(value) : value;
  try {
    const text = typeof json === "string" ? json : JSON.stringify(json, spelt);
    return fromJsonString(schema, text.replace(/^\uFEFF/, ""));
  } catch (error) {
    throw invalid(messageOf(error));
  }
}
