/** A channel to a server, on which calls ride out outages. */

import { setTimeout as timer } from "node:timers/promises";
import {
  create,
  type DescMessage,
  type DescMethod,
  fromBinary,
  type MessageInitShape,
  type MessageShape,
  toBinary,
} from "@bufbuild/protobuf";
import * as grpc from "@grpc/grpc-js";
import { type ConnectOptions, headersFor, openChannel } from "./channel.js";
import { BeeoptError, type Code, invalid } from "./errors.js";
import { StudyService } from "./generated/beeopt/v1/study_service_pb.js";

type Method<I extends DescMessage, O extends DescMessage> = DescMethod & { input: I; output: O };

const GREETING_SECONDS = 5;

export class Connection {
  readonly #address: string;
  readonly #retrySeconds: number;
  readonly #headers: grpc.Metadata;
  readonly #channel: grpc.Client;
  readonly #calls = new Set<{ cancel(): void }>();
  #closed = false;

  constructor(address: string, { token, caFile, retrySeconds = 300 }: ConnectOptions) {
    if (!(retrySeconds >= 0)) {
      throw invalid(`retrySeconds should be 0 or more, not ${retrySeconds}`);
    }
    this.#address = address;
    this.#retrySeconds = retrySeconds;
    this.#headers = headersFor(token);
    this.#channel = openChannel(address, caFile);
  }

  /** Resolves once a beeopt server has answered and accepted the token. */
  async greet(): Promise<void> {
    const deadline = Date.now() + GREETING_SECONDS * 1000;
    let heard = "silence";
    while (Date.now() < deadline) {
      try {
        await this.#once(StudyService.method.listStudies, { pageSize: 1 }, undefined, deadline);
        return;
      } catch (error) {
        if (!(error instanceof BeeoptError)) throw error;
        if (error.code === "DEADLINE_EXCEEDED") break;
        if (error.code === "UNIMPLEMENTED") {
          throw unavailable(`what answers at ${this.#address} is not a beeopt server`);
        }
        if (!passes(error)) throw error;
        heard = error.message;
      }
      if (/certificate/i.test(heard)) {
        throw unavailable(
          `the certificate of ${this.#address} is not trusted, or is for another host name; ` +
            `give the certificate of its issuer in BEEOPT_CA_FILE (${heard})`,
        );
      }
      await sleep(0.1);
    }
    throw unavailable(
      `no beeopt server answered at ${this.#address} within ${GREETING_SECONDS} s; check that ` +
        `this is its gRPC port, with tls:// if and only if it uses TLS (${heard})`,
    );
  }

  async call<I extends DescMessage, O extends DescMessage>(
    method: Method<I, O>,
    request: MessageInitShape<I>,
    signal?: AbortSignal,
  ): Promise<MessageShape<O>> {
    let delays: Iterator<number> | undefined;
    for (;;) {
      try {
        return await this.#once(method, request, signal);
      } catch (error) {
        await this.#waitOrThrow(error, (delays ??= backoff(this.#retrySeconds)), signal);
      }
    }
  }

  /** The newest message of a stream whenever the consumer is ready. */
  async *latest<I extends DescMessage, O extends DescMessage>(
    method: Method<I, O>,
    request: MessageInitShape<I>,
    signal?: AbortSignal,
  ): AsyncGenerator<MessageShape<O>, void> {
    let delays: Iterator<number> | undefined;
    for (;;) {
      try {
        for await (const message of this.#drain(method, request, signal)) {
          delays = undefined;
          yield message;
        }
        return;
      } catch (error) {
        await this.#waitOrThrow(error, (delays ??= backoff(this.#retrySeconds)), signal);
      }
    }
  }

  close(): void {
    this.#closed = true;
    for (const call of this.#calls) call.cancel();
    this.#channel.close();
  }

  #once<I extends DescMessage, O extends DescMessage>(
    method: Method<I, O>,
    request: MessageInitShape<I>,
    signal?: AbortSignal,
    deadline = Infinity,
  ): Promise<MessageShape<O>> {
    return new Promise((resolve, reject) => {
      this.#checkWanted(signal);
      const call = this.#channel.makeUnaryRequest(
        ...wire(method, request),
        this.#headers,
        { deadline },
        (fault, reply) => (fault ? reject(errorOf(fault)) : resolve(reply!)),
      );
      this.#track(call, signal);
    });
  }

  /** Reads ahead of the consumer, since gRPC's buffers would otherwise hold a backlog. */
  async *#drain<I extends DescMessage, O extends DescMessage>(
    method: Method<I, O>,
    request: MessageInitShape<I>,
    signal?: AbortSignal,
  ): AsyncGenerator<MessageShape<O>, void> {
    this.#checkWanted(signal);
    const stream = this.#channel.makeServerStreamRequest(...wire(method, request), this.#headers);
    this.#track(stream, signal);
    const slot: { newest?: MessageShape<O>; error?: BeeoptError; ended?: boolean } = {};
    let wake = () => {};
    const put = (news: typeof slot) => {
      Object.assign(slot, news);
      wake();
    };
    stream.on("data", (newest: MessageShape<O>) => put({ newest }));
    stream.on("error", (fault: grpc.ServiceError) => put({ error: errorOf(fault) }));
    stream.on("end", () => put({ ended: true }));
    try {
      for (;;) {
        const { newest, error, ended } = slot;
        slot.newest = undefined;
        if (newest) yield newest;
        else if (error) throw error;
        else if (ended) return;
        else await new Promise<void>((resolve) => (wake = resolve));
      }
    } finally {
      stream.cancel();
    }
  }

  #track(call: grpc.ClientUnaryCall, signal?: AbortSignal): void {
    const cancel = () => call.cancel();
    this.#calls.add(call);
    signal?.addEventListener("abort", cancel);
    call.on("status", () => {
      this.#calls.delete(call);
      signal?.removeEventListener("abort", cancel);
    });
  }

  #checkWanted(signal?: AbortSignal): void {
    signal?.throwIfAborted();
    if (this.#closed) {
      throw new BeeoptError("CANCELLED", `the connection to ${this.#address} is closed`);
    }
  }

  /** Resolves when the call should be made again. */
  async #waitOrThrow(error: unknown, delays: Iterator<number>, signal?: AbortSignal) {
    this.#checkWanted(signal);
    if (!(error instanceof BeeoptError && passes(error))) throw error;
    const delay = delays.next();
    if (delay.done) {
      throw unavailable(
        `the server at ${this.#address} has been unavailable for ${this.#retrySeconds} s; ` +
          `once it is back, the study goes on where it was (${error.message})`,
      );
    }
    await sleep(delay.value, signal);
  }
}

/** Rejects with the signal's own reason, as an aborted call does. */
export async function sleep(seconds: number, signal?: AbortSignal): Promise<void> {
  await timer(seconds * 1000, undefined, { signal }).catch(() => signal?.throwIfAborted());
}

function* backoff(seconds: number): Generator<number, void> {
  const end = performance.now() + seconds * 1000;
  for (let delay = 0.05; performance.now() < end; delay = Math.min(2 * delay, 1)) {
    yield delay * (0.5 + Math.random() / 2);
  }
}

/** A server that stops cancels its calls or resets their streams, which grpc-js calls INTERNAL. */
function passes({ code, message }: BeeoptError): boolean {
  const reset = code === "INTERNAL" && message.startsWith("Received RST_STREAM");
  return code === "UNAVAILABLE" || code === "CANCELLED" || reset;
}

function wire<I extends DescMessage, O extends DescMessage>(
  method: Method<I, O>,
  request: MessageInitShape<I>,
) {
  return [
    `/${method.parent.typeName}/${method.name}`,
    (bytes: Uint8Array) => Buffer.from(bytes),
    (bytes: Buffer) => fromBinary<O>(method.output, bytes),
    toBinary<I>(method.input, create<I>(method.input, request)),
  ] as const;
}

function errorOf(fault: grpc.ServiceError): BeeoptError {
  return new BeeoptError(grpc.status[fault.code] as Code, fault.details);
}

function unavailable(message: string): BeeoptError {
  return new BeeoptError("UNAVAILABLE", message);
}
