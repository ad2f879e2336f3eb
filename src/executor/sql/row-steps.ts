/** The steps by which records leave DuckDB and go to it. */
import { join } from "node:path";
import type { RowStep } from "../../plan/sql/tasks.js";
import { jsDecoder } from "../../values/to-js.js";
import { fromArray, gather, transform, type Cursor } from "../cursor.js";
import type { StepContext } from "../task-run.js";
import { RowFileWriter } from "./row-file.js";

export function applyRowStep(step: RowStep, input: Cursor, { run, site, index }: StepContext): Cursor {
  if (step.op === "writeRows") {
    const writer = new RowFileWriter(join(step.folder, `part-${index}`), step.input, run.space);
    run.defer(() => writer.close());
    return gather(
      input,
      run.blaming(site, (record) => writer.write(record)),
      () => fromArray([writer.finish()]),
    );
  }
  run.space.learn(step.classes);
  const decode = jsDecoder(step.unwraps ? step.type.fields[0].type : step.type, (key) => run.space.prototypeOf(key));
  return transform(input, (line) => {
    // The line's file is one of ours, and means nothing to the user.
    run.source = null;
    const row = JSON.parse(line as string) as object;
    return decode(step.unwraps ? Object.values(row)[0] : row);
  });
}
