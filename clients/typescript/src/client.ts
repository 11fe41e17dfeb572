import { type DescMessage, fromJsonString, type MessageShape } from "@bufbuild/protobuf";
import type { Params } from "./candidate.js";
import type { ConnectOptions } from "./channel.js";
import { Connection } from "./connection.js";
import { invalid, messageOf } from "./errors.js";
import { BenchmarkService } from "./generated/beeopt/v1/benchmark_service_pb.js";
import {
  type BenchmarkSpecJson,
  BenchmarkSpecSchema,
  type StudySpecJson,
  StudySpecSchema,
} from "./generated/beeopt/v1/spec_pb.js";
import { StudyService } from "./generated/beeopt/v1/study_service_pb.js";
import { type CallOptions, Study, type Values } from "./study.js";

/** The JSON form of the StudySpec message. A seed beyond 2^53 is written as a string. */
export type StudySpec = Omit<StudySpecJson, "seed"> & { seed?: number | string };

/** Connects to `host:port` or `tls://host:port`, or fails within 5 s. */
export async function connect(address: string, options: ConnectOptions = {}): Promise<Client> {
  const connection = new Connection(address, options);
  try {
    await connection.greet();
  } catch (error) {
    connection.close();
    throw error;
  }
  return new Client(connection);
}

/** Made by `connect`. */
export class Client {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Creates a study from a spec or its JSON text, or attaches to the same study. */
  async createStudy(spec: StudySpec | string, { signal }: CallOptions = {}): Promise<Study> {
    const request = { spec: parse(StudySpecSchema, spec), exact: true };
    const reply = await this.#connection.call(StudyService.method.createStudy, request, signal);
    return new Study(this.#connection, reply.study!);
  }

  /** Attaches to a study by its name or id. */
  async study(name: string, { signal }: CallOptions = {}): Promise<Study> {
    const request = { study: name };
    const reply = await this.#connection.call(StudyService.method.getStudy, request, signal);
    return new Study(this.#connection, reply.study!);
  }

  /** The objectives and constraints of a built-in problem for one design. */
  async evaluate(
    benchmark: BenchmarkSpecJson,
    params: Params,
    { signal }: CallOptions = {},
  ): Promise<Values> {
    const request = { benchmark: parse(BenchmarkSpecSchema, benchmark), designs: [params] };
    const reply = await this.#connection.call(BenchmarkService.method.evaluate, request, signal);
    return reply.evaluations[0]!.values;
  }

  /** Calls under way fail with CANCELLED. */
  close(): void {
    this.#connection.close();
  }
}

function parse<D extends DescMessage>(schema: D, json: object | string): MessageShape<D> {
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
