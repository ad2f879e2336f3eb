/** From a failed call to a message that says what to do. */
import { status, type ServiceError } from "@grpc/grpc-js";
import { SparkError } from "../../../plan/errors.js";
import type { Address } from "../../../plan/settings.js";
import { shortened } from "../../../plan/shortening.js";
import { decode } from "./protocol.js";

/** Spark itself refused or failed. `text` has the messages of the error and of all its causes. */
export class RemoteError extends SparkError {
  constructor(
    message: string,
    readonly text: string,
  ) {
    super(message);
  }
}

const MAX_MESSAGE = 3000;

/** The detail of this type of Google's that came with an error, if any did. */
function detailOf<Detail>({ metadata }: ServiceError, type: string): Detail | null {
  type Status = { details?: { type_url?: string; value?: Uint8Array }[] };
  const [packed] = metadata?.get("grpc-status-details-bin") ?? [];
  if (!packed) return null;
  const { details = [] } = decode<Status>("google.rpc.Status", packed as Buffer);
  const detail = details.find(({ type_url: url }) => url?.endsWith(`/${type}`));
  return detail ? decode<Detail>(type, detail.value ?? new Uint8Array()) : null;
}

/** Spark's own errors carry this; those of the connection don't. */
export function errorInfoOf(error: ServiceError): Record<string, string> | null {
  const info = detailOf<{ metadata?: Record<string, string> }>(error, "google.rpc.ErrorInfo");
  return info && (info.metadata ?? {});
}

/** In milliseconds; null unless the server, or a gateway before it, has asked for another try. */
export function askedDelayOf(error: ServiceError): number | null {
  const info = detailOf<{ retryDelay?: { seconds?: string; nanos?: number } }>(error, "google.rpc.RetryInfo");
  if (!info) return null;
  const { seconds = "0", nanos = 0 } = info.retryDelay ?? {};
  return Number(seconds) * 1000 + nanos / 1e6;
}

/** Whether the same request may yet succeed. */
export function isTransient(error: ServiceError): boolean {
  if (error.code === status.UNAVAILABLE || askedDelayOf(error) !== null) return true;
  const isCut = [status.CANCELLED, status.INTERNAL].includes(error.code) && /cancelled|RST_STREAM/i.test(error.details);
  return isCut && !errorInfoOf(error);
}

export const stillBusy = ({ details }: ServiceError, { host, port }: Address): SparkError =>
  new SparkError(
    `The Spark server at ${host}:${port} keeps asking to be tried later (${shortened(details, MAX_MESSAGE)}). ` +
      "To wait longer, raise sparkts.connect.patience.",
  );

export function connectionProblem(
  { code, details }: { code?: status; details: string },
  address: Address,
  wasConnected: boolean,
): SparkError | null {
  const server = `the Spark server at ${address.host}:${address.port}`;
  if (code === status.UNAUTHENTICATED || code === status.PERMISSION_DENIED)
    return new SparkError(
      address.token
        ? `The token was refused by ${server}. Check the token= in the master.`
        : `A token is needed by ${server}. Give it as in sc://${address.host}:${address.port}/;token=…, or in SPARK_REMOTE.`,
    );
  if (/INVALID_HANDLE\.SESSION_/.test(details))
    return new SparkError(
      `This session is gone from ${server}, which has restarted or ended it. Its views and cached data are gone too. ` +
        "Make a new SparkContext; in the shell, :reset and then :restore run your cells again.",
    );
  if (code === status.UNIMPLEMENTED)
    return new SparkError(
      `${address.host}:${address.port} isn't a Spark Connect server of version 4.0 or later (${details}).`,
    );
  if (code === status.RESOURCE_EXHAUSTED && /size|larger/i.test(details))
    return new SparkError(`A request is too large for ${server} (${details}). Send large values with sc.broadcast.`);
  if (code !== status.UNAVAILABLE && code !== status.DEADLINE_EXCEEDED && code !== status.CANCELLED) return null;
  const cause = /ECONNREFUSED|ENOTFOUND|ETIMEDOUT|EHOSTUNREACH|Name resolution failed|[\w -]*certificate[\w ':-]*/i
    .exec(details)?.[0]
    .trim();
  if (wasConnected && code === status.DEADLINE_EXCEEDED)
    return new SparkError(`A request got no answer in time from ${server}. Its log may say why.`);
  if (wasConnected)
    return new SparkError(
      `The connection to ${server} was lost, and hasn't come back. Try again once it is there; to wait longer, raise sparkts.connect.patience.`,
    );
  const advice = /certificate/i.test(details)
    ? "Name its authority's certificate in NODE_EXTRA_CA_CERTS."
    : `Check that it is running, and that it ${address.isSecure ? "uses TLS" : "doesn't need use_ssl=true"}.`;
  return new SparkError(
    `Can't reach ${server} (${cause ?? (code === status.DEADLINE_EXCEEDED ? "no answer" : "the connection was closed")}). ${advice}`,
  );
}

/** The most telling of an error and its causes, without Spark's stack traces and plans. */
export function remoteError(messages: string[]): RemoteError {
  const wrappers = /^(Job aborted|\[(TASK_WRITE_FAILED|FAILED_READ_FILE\.NO_HINT|INTERNAL_ERROR)\])/;
  const first = messages.findIndex((message) => !wrappers.test(message));
  const chosen =
    first < 0
      ? messages.slice(-1)
      : [...messages.slice(0, first).filter((m) => m.includes("FAILED_READ_FILE")), messages[first]];
  const tidy = (message: string): string =>
    message
      .replace(/\n\s+at [^]*/, "")
      .replace(/(SQLSTATE: \w+[^\n]*?);?\n(?!\n?== SQL)[^]*/, "$1")
      .replace(/ ?SQLSTATE: \w+;?/, "")
      .trim();
  return new RemoteError(shortened(chosen.map(tidy).join(" "), MAX_MESSAGE), messages.join("\n"));
}
