/** From a failed call to a message that says what to do. */
import { status, type ServiceError } from "@grpc/grpc-js";
import { SparkError } from "../../../plan/errors.js";
import type { Address } from "../../../plan/settings.js";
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

/** Spark's own errors carry details; those of the connection don't. */
export function errorInfoOf({ metadata }: ServiceError): Record<string, string> | null {
  const [packed] = metadata?.get("grpc-status-details-bin") ?? [];
  if (!packed) return null;
  const { details = [] } = decode<{ details?: { value: Uint8Array }[] }>("google.rpc.Status", packed as Buffer);
  return details[0]
    ? (decode<{ metadata?: Record<string, string> }>("google.rpc.ErrorInfo", details[0].value).metadata ?? {})
    : null;
}

export const isDropped = (error: ServiceError): boolean =>
  !errorInfoOf(error) &&
  (error.code === status.UNAVAILABLE ||
    ([status.CANCELLED, status.INTERNAL].includes(error.code) && /cancelled|RST_STREAM/i.test(error.details)));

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
  if (wasConnected)
    return new SparkError(`The connection to ${server} was lost, and hasn't come back. Try again once it is there.`);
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
  return new RemoteError(chosen.map(tidy).join(" ").slice(0, MAX_MESSAGE), messages.join("\n"));
}
