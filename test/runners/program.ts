/** A user's program, to bundle or to run in another runtime. */
import { SparkContext } from "sparkts";

const step = 2;
console.log(
  new SparkContext("local[1]")
    .range(3)
    .map((n) => n * step)
    .sum(),
);
