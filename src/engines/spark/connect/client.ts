/** One session with a Spark Connect server. */
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { createSecureContext } from "node:tls";
import {
  Client,
  credentials,
  Metadata,
  type ChannelCredentials,
  type ClientReadableStream,
  type ServiceError,
} from "@grpc/grpc-js";
import CRC32 from "crc-32";
import { SparkError } from "../../../plan/errors.js";
import { isLoopback, type ClusterSettings } from "../../../plan/settings.js";
import { connectionProblem, errorInfoOf, isDropped, remoteError } from "./problems.js";
import { methodOf } from "./protocol.js";

export interface InSession {
  serverSideSessionId?: string;
}

interface Causes {
  errors?: { message?: string }[];
}

type Outcome<Response> = [error: ServiceError | null, response?: Response];

const CHUNK_BYTES = 1024 * 1024;
export const RETRY_MS = 200;

/** gRPC's own variable for authorities would hide Node's. */
const overTls = (): ChannelCredentials =>
  process.env.NODE_EXTRA_CA_CERTS
    ? credentials.createFromSecureContext(createSecureContext())
    : credentials.createSsl();

export class SparkClient {
  private readonly channel: Client;
  private readonly metadata = new Metadata();
  private readonly sessionId = randomUUID();
  /** The server's own name for the session. A restarted server has another. */
  private serverSession: string | undefined;
  private readonly uploads = new Map<string, Promise<void>>();

  constructor(readonly settings: ClusterSettings) {
    const { host, port, isSecure, token, headers } = settings.address;
    this.channel = new Client(`${host}:${port}`, isSecure ? overTls() : credentials.createInsecure(), {
      "grpc.max_receive_message_length": -1,
      "grpc.max_send_message_length": -1,
      "grpc.initial_reconnect_backoff_ms": RETRY_MS,
      "grpc.max_reconnect_backoff_ms": 1000,
      "grpc-node.max_session_memory": Number.MAX_SAFE_INTEGER,
      ...(isLoopback(host) && { "grpc.enable_http_proxy": 0 }),
    });
    for (const [key, value] of Object.entries(headers)) this.metadata.set(key, value);
    if (token) this.metadata.set("authorization", `Bearer ${token}`);
  }

  /** `deadline` is in milliseconds, and such a call is tried only once. */
  call<Response>(name: string, request: object, deadline?: number): Promise<Response> {
    const { path, encode, decode } = methodOf<Response>(name);
    const options = deadline === undefined ? {} : { deadline: Date.now() + deadline };
    return this.retrying<Response>(
      (done) =>
        this.channel.makeUnaryRequest(path, encode, decode, this.inSession(request), this.metadata, options, done),
      deadline === undefined,
    );
  }

  stream<Response>(name: string, request: object): ClientReadableStream<Response> {
    const { path, encode, decode } = methodOf<Response>(name);
    return this.channel.makeServerStreamRequest(path, encode, decode, this.inSession(request), this.metadata);
  }

  /** Each name is sent once, so it must stand for its content. */
  upload(name: string, content: () => Uint8Array): Promise<void> {
    if (!this.uploads.has(name)) {
      const sending = this.send(name, content());
      this.uploads.set(name, sending);
      sending.catch(() => this.uploads.delete(name));
    }
    return this.uploads.get(name)!;
  }

  /** Notes which session an answer came from. */
  saw({ serverSideSessionId }: InSession): void {
    this.serverSession ??= serverSideSessionId;
    if (serverSideSessionId && serverSideSessionId !== this.serverSession)
      throw connectionProblem({ details: "INVALID_HANDLE.SESSION_CHANGED" }, this.settings.address, true)!;
  }

  /** The server cuts a long message short, and keeps the whole for asking. */
  async explain(error: ServiceError): Promise<SparkError> {
    const info = errorInfoOf(error);
    const problem = connectionProblem(error, this.settings.address, this.serverSession !== undefined);
    if (problem && (!info || /INVALID_HANDLE/.test(error.details))) return problem;
    const asking = info?.errorId ? this.call<Causes>("FetchErrorDetails", { errorId: info.errorId }, 10_000) : null;
    const errors = (await asking?.catch(() => null))?.errors ?? [];
    return remoteError(errors.length > 0 ? errors.map(({ message = "" }) => message) : [error.details]);
  }

  async close(): Promise<void> {
    if (this.serverSession) await this.call("ReleaseSession", {}, 3000).catch(() => {});
    this.channel.close();
  }

  private inSession(request: object): object {
    const { user, userAgent } = this.settings.address;
    return {
      ...{ sessionId: this.sessionId, clientObservedServerSideSessionId: this.serverSession },
      ...{ userContext: { userId: user, userName: user }, clientType: userAgent, ...request },
    };
  }

  private async retrying<Response>(
    attempt: (done: (...outcome: Outcome<Response>) => void) => void,
    mayRetry = true,
  ): Promise<Response> {
    for (const start = Date.now(); ; await sleep(RETRY_MS)) {
      const [error, response] = await new Promise<Outcome<Response>>((resolve) =>
        attempt((...outcome) => resolve(outcome)),
      );
      if (!error) return (this.saw(response as InSession), response!);
      if (!mayRetry || !isDropped(error) || Date.now() - start > this.settings.patience)
        throw await this.explain(error);
    }
  }

  private async send(name: string, content: Uint8Array): Promise<void> {
    type Added = { artifacts: { isCrcSuccessful?: boolean }[] };
    const { path, encode, decode } = methodOf<Added>("AddArtifacts");
    const numChunks = Math.max(1, Math.ceil(content.length / CHUNK_BYTES));
    const chunk = (i: number): object => {
      const data = content.subarray(i * CHUNK_BYTES, (i + 1) * CHUNK_BYTES);
      return { data, crc: CRC32.buf(data) >>> 0 };
    };
    const { artifacts } = await this.retrying<Added>((done) => {
      const call = this.channel.makeClientStreamRequest(path, encode, decode, this.metadata, done);
      const beginChunk = { name, totalBytes: content.length, numChunks, initialChunk: chunk(0) };
      call.write(this.inSession(numChunks > 1 ? { beginChunk } : { batch: { artifacts: [{ name, data: chunk(0) }] } }));
      for (let i = 1; i < numChunks; i++) call.write(this.inSession({ chunk: chunk(i) }));
      call.end();
    });
    if (!artifacts[0].isCrcSuccessful)
      throw new SparkError(`${name} was damaged on its way to the Spark server. Try again.`);
  }
}
