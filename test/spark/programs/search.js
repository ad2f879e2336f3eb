// Looks for programs whose answers differ from Spark's.
import { chooser } from "../../support/choices.js";
import { EXCUSES_ONCE_SHRUNK } from "./excuses.js";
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
    let result = await judge(someProgram(chooser(seed, run), spark));
    if (!FINE.includes(result.verdict) && faults.length < MAX_SHRUNK) result = await shrink(result);
    const excuse = Object.keys(EXCUSES_ONCE_SHRUNK).find((name) => EXCUSES_ONCE_SHRUNK[name](result));
    const verdict = excuse ?? result.verdict;
    counts[verdict] = (counts[verdict] ?? 0) + 1;
    if (!excuse && !FINE.includes(verdict)) faults.push(`// Program ${run} of seed ${seed}\n${report(result)}`);
  }
  return { counts, faults };
}
