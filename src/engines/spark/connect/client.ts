/** One session with a Spark Connect server. */
import { randomUUID } from "node:crypto";
import { Metadata, type Client, type ClientReadableStream, type ServiceError } from "@grpc/grpc-js";
import CRC32 from "crc-32";
import { SparkError } from "../../../plan/errors.js";
import type { ClusterSettings } from "../../../plan/settings.js";
import { Link, type Call } from "./link.js";
import { askedDelayOf, connectionProblem, errorInfoOf, isTransient, remoteError, stillBusy } from "./problems.js";
import { methodOf } from "./protocol.js";
import { Retries } from "./retries.js";

export interface InSession {
  serverSideSessionId?: string;
}

interface Causes {
  errors?: { message?: string }[];
}

type Outcome<Response> = [error: ServiceError | null, response?: Response];
type Done<Response> = (...outcome: Outcome<Response>) => void;

const CHUNK_BYTES = 1024 * 1024;
/** The deadlines of Spark's own clients. Analysis may list many files, and an upload may be large. */
const DEADLINE_MS = 10 * 60_000;
const LONG_DEADLINE_MS = 60 * 60_000;

export class SparkClient {
  private readonly link: Link;
  private readonly metadata = new Metadata();
  private readonly sessionId = randomUUID();
  /** The server's own name for the session. A restarted server has another. */
  private serverSession: string | undefined;
  private readonly uploads = new Map<string, Promise<void>>();

  constructor(readonly settings: ClusterSettings) {
    const { token, headers } = settings.address;
    this.link = new Link(settings, (channel, deadline, done) =>
      this.unary(channel, "Config", { operation: { getOption: { keys: [] } } }, deadline, done),
    );
    for (const [key, value] of Object.entries(headers)) this.metadata.set(key, value);
    if (token) this.metadata.set("authorization", `Bearer ${token}`);
  }

  /** A call that is given a `limit`, in milliseconds, is tried again only if the server asks for that. */
  call<Response>(name: string, request: object, limit?: number): Promise<Response> {
    const allowed = limit ?? (name === "AnalyzePlan" ? LONG_DEADLINE_MS : DEADLINE_MS);
    return this.retrying<Response>(
      (done) => this.unary(this.link.channel, name, request, Date.now() + allowed, done),
      limit === undefined,
    );
  }

  /** `onAlive` hears each time that the server is found to be there while the stream is open. */
  stream<Response>(name: string, request: object, onAlive: () => void): ClientReadableStream<Response> {
    const { path, encode, decode } = methodOf<Response>(name);
    const stream = this.link.channel.makeServerStreamRequest(
      path,
      encode,
      decode,
      this.inSession(request),
      this.metadata,
    );
    this.link.watch(stream, onAlive);
    return stream;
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
    if (!info && askedDelayOf(error) !== null) return stillBusy(error, this.settings.address);
    const problem = connectionProblem(error, this.settings.address, this.serverSession !== undefined);
    if (problem && (!info || /INVALID_HANDLE/.test(error.details))) return problem;
    const asking = info?.errorId ? this.call<Causes>("FetchErrorDetails", { errorId: info.errorId }, 10_000) : null;
    const errors = (await asking?.catch(() => null))?.errors ?? [];
    return remoteError(errors.length > 0 ? errors.map(({ message = "" }) => message) : [error.details]);
  }

  async close(): Promise<void> {
    if (this.serverSession)
      await new Promise((done) => this.unary(this.link.channel, "ReleaseSession", {}, Date.now() + 3000, done));
    this.link.close();
  }

  private inSession(request: object): object {
    const { user, userAgent } = this.settings.address;
    return {
      sessionId: this.sessionId,
      clientObservedServerSideSessionId: this.serverSession,
      userContext: { userId: user, userName: user },
      clientType: userAgent,
      ...request,
    };
  }

  private unary<Response>(
    channel: Client,
    name: string,
    request: object,
    deadline: number,
    done: Done<Response>,
  ): Call {
    const { path, encode, decode } = methodOf<Response>(name);
    return channel.makeUnaryRequest(path, encode, decode, this.inSession(request), this.metadata, { deadline }, done);
  }

  private async retrying<Response>(attempt: (done: Done<Response>) => Call, isPatient = true): Promise<Response> {
    const retries = new Retries(this.settings.patience);
    for (;;) {
      const [error, response] = await new Promise<Outcome<Response>>((resolve) => {
        const call = attempt((...outcome) => resolve(outcome));
        if (isPatient) this.link.watch(call);
      });
      if (!error) {
        this.saw(response as InSession);
        return response!;
      }
      const askedDelay = askedDelayOf(error);
      const mayRetry = isPatient ? isTransient(error) : askedDelay !== null;
      if (!mayRetry || !(await retries.wait(askedDelay))) throw await this.explain(error);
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
      const options = { deadline: Date.now() + LONG_DEADLINE_MS };
      const call = this.link.channel.makeClientStreamRequest(path, encode, decode, this.metadata, options, done);
      const beginChunk = { name, totalBytes: content.length, numChunks, initialChunk: chunk(0) };
      call.write(this.inSession(numChunks > 1 ? { beginChunk } : { batch: { artifacts: [{ name, data: chunk(0) }] } }));
      for (let i = 1; i < numChunks; i++) call.write(this.inSession({ chunk: chunk(i) }));
      call.end();
      return call;
    });
    if (!artifacts[0].isCrcSuccessful)
      throw new SparkError(`${name} was damaged on its way to the Spark server. Try again.`);
  }
}
