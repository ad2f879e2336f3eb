/** What the kernel and its type checker's thread say to each other. */
import type { Candidate } from "../protocol.js";

/** Stands for the last value in a cell that starts with a dot. */
export const PREVIOUS = "$previous";

export interface Snippet {
  code: string;
  /** The file that its imports are resolved from. */
  from: string;
}

/** A cell that has run. */
export interface Accepted extends Snippet {
  /** The variables that it got as far as declaring; null for all. */
  declared: string[] | null;
  /** The variables that now hold its last value. */
  results: string[];
}

export interface TypeProblem {
  line: number;
  message: string;
  /** The name that wasn't found, if that is the problem. */
  missing: string | null;
  /** The types allow it, so it never keeps code from running. */
  isWarning: boolean;
}

export interface Checked {
  problems: TypeProblem[];
  /** Of the variables and functions that it declares. */
  types: Record<string, string>;
}

export interface Suggestions {
  /** Set when the cursor is in a string. `callee` is the function or tag that gets it, such as `df.select`. */
  string: { start: number; end: number; callee: string } | null;
  candidates: Candidate[];
}

export interface Queries {
  check(snippet: Snippet): Checked;
  typeOf(snippet: Snippet): Checked & { type: string };
  documentation(snippet: Snippet): string | null;
  complete(snippet: Snippet & { cursor: number; prefix: string }): Suggestions;
  variables(names: string[]): Record<string, string>;
}

export type CheckerRequest =
  ({ type: "accept" } & Accepted) | { type: "query"; id: number; name: keyof Queries; argument: unknown };

export type CheckerReply = { id: number; value: unknown } | { id: number; error: string };
