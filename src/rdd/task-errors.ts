/** Turns a task's failure into a message that points at the user's line and the record. */
import { locate, shortPath, userFrames, type SourceLine } from "../closure/scripts.js";
import { visible, visibleLines } from "../display/escape.js";
import { TaskError, type RecordOrigin, type TaskFailure } from "../plan/errors.js";
import { withoutSecrets } from "../plan/secrets.js";
import { shortened } from "../plan/shortening.js";

const MAX_QUOTED = 200;

export const placeOf = ({ source, line }: SourceLine): string => `${visible(source)}, line ${line}`;

export function quoteLine({ line, text: written }: SourceLine): string[] {
  if (written === null) return [];
  const text = withoutSecrets(written);
  return [`  ${line} │ ${visibleLines(shortened(text, MAX_QUOTED))}`];
}

function describeOrigin({ file, line, exact }: RecordOrigin): string {
  return visible(shortPath(file)) + (line === null ? "" : `, ${exact ? "" : "at or before "}line ${line}`);
}

function explain(failure: TaskFailure): string {
  const { name, message, site, record, origin, stage, task, attempts } = failure;
  const positions = [...userFrames(failure.stack), ...(site?.position ? [site.position] : [])];
  const where = positions.map(locate).find((line) => line !== null);
  const which = `stage ${stage}, task ${task}${attempts > 1 ? `, ${attempts} attempts` : ""}`;
  const heading = `${name === "SparkError" ? "Error" : name}${site ? ` in ${site.operator}` : ""}`;
  return [
    `${visible(heading)}${where ? ` (${placeOf(where)})` : ""}: ${visibleLines(message)}`,
    ...(where ? quoteLine(where) : []),
    ...(record === null ? [] : [`  record:  ${visible(record)}`]),
    `  from:    ${origin ? `${describeOrigin(origin)} (${which})` : which}`,
  ].join("\n");
}

/** Rethrows an engine's error, explained if it is a task's. */
export function rethrow(error: unknown): never {
  throw error instanceof TaskError ? new TaskError(error.failure, explain(error.failure)) : error;
}
