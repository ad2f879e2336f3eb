// Looks for programs whose answers differ from Spark's.
import { chooser } from "../../support/choices.js";
import { FINE, judgeWith, report } from "./judge.js";
import { someProgram } from "./program.js";

/** After so many, further faults are reported without being shrunk, which is slow. */
const MAX_SHRUNK = 5;

/** Gives the number of programs with each verdict, and a report on each fault. */
export async function search(spark, realSpark, { numRuns, seed }) {
  const { judge, shrink } = judgeWith(spark, realSpark);
  const counts = {};
  const faults = [];
  for (let run = 0; run < numRuns; run++) {
    const result = await judge(someProgram(chooser(seed, run), spark));
    counts[result.verdict] = (counts[result.verdict] ?? 0) + 1;
    if (FINE.includes(result.verdict)) continue;
    const smallest = faults.length < MAX_SHRUNK ? await shrink(result) : result;
    faults.push(`// Program ${run} of seed ${seed}\n${report(smallest)}`);
  }
  return { counts, faults };
}
