import { types } from "node:util";

/** The files of a plugin's file system are copied to `remote-N/SCHEME/…` in a context's folder. This gives their URLs back. */
export const withRemoteNames = (text: string): string =>
  text.includes("remote-")
    ? text.replace(/(?<![^\s"'(,])[^\s"'(,]*sparkts-[\da-f]+-\d+-[\da-f]{8}[\\/]remote-\d+[\\/](\w+)[\\/]/g, "$1://")
    : text;

/** A fault that sparkts itself diagnosed. Its message names the cause and the way out. */
export class SparkError extends Error {
  override name = "SparkError";

  constructor(message?: string, options?: ErrorOptions) {
    super(typeof message === "string" ? withRemoteNames(message) : message, options);
  }
}

/** A job was stopped before it finished: by Ctrl-C, `cancel()` or `sc.stop()`. */
export class JobCancelledError extends SparkError {
  override name = "JobCancelledError";
}

/** A place in running JavaScript, before any source map is applied. Lines and columns count from 1. */
export interface CodePosition {
  url: string;
  line: number;
  column: number;
}

/** The operator that a piece of a plan came from, and where the user called it. */
export interface CallSite {
  operator: string;
  position: CodePosition | null;
  /** The call is made of operators that the user never wrote, and can't change. */
  isComposite?: boolean;
}

/** The input that a task was working on. */
export interface RecordOrigin {
  file: string;
  line: number | null;
  /** False when a partition function may have read ahead of the record at fault. */
  exact: boolean;
}

/** Why a task failed, as plain data that crosses processes. */
export interface TaskFailure {
  name: string;
  message: string;
  stack: string;
  site: CallSite | null;
  /** The record at fault, already written out for people. */
  record: string | null;
  origin: RecordOrigin | null;
  stage: number;
  task: number;
  attempts: number;
}

/** A task failed for good, and its job with it. */
export class TaskError extends SparkError {
  override name = "TaskError";
  /** @internal */
  declare readonly failure: TaskFailure;

  /** @internal */
  constructor(failure: TaskFailure, message: string = failure.message) {
    super(message);
    Object.defineProperty(this, "failure", { value: failure });
  }
}

/** The `code` of a Node system error, if it is one. */
export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

export function errorMessage(error: unknown): string {
  return error instanceof Error || types.isNativeError(error) ? error.message : String(error);
}
