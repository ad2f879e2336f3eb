// Runs a program on sparkts and on Spark, says how the answers compare, and shrinks a program whose answers differ.
import { difference } from "../answers.js";
import { EXCUSES } from "./excuses.js";
import { codeOf, ourAnswer, simplerPrograms } from "./program.js";

/** The verdicts that are no fault. Any other is one of `difference`'s, or "crashed". */
export const FINE = ["equal", "both fail", ...Object.keys(EXCUSES)];

function verdictOn(ours, sparks) {
  if (ours.crash || /DuckDB says/.test(ours.error)) return "crashed";
  const found = difference("", ours, sparks);
  if (found === null) return ours.error ? "both fail" : "equal";
  return Object.keys(EXCUSES).find((name) => EXCUSES[name](found, ours, sparks)) ?? found;
}

export function judgeWith(spark, realSpark) {
  async function compare(program) {
    const pending = realSpark.ask({ program: codeOf(program, "py") });
    let ours;
    try {
      ours = ourAnswer(spark, program);
    } catch (error) {
      ours = { crash: error.stack };
    }
    const sparks = await pending;
    return { program, ours, sparks, verdict: verdictOn(ours, sparks) };
  }

  /**
   * An optimizer may skip a value that would fail if a later step drops it, and the two don't skip the same ones. So
   * where answers differ, the first step that doesn't give equal answers decides.
   */
  async function judge(program) {
    const whole = await compare(program);
    if (FINE.includes(whole.verdict)) return whole;
    for (let length = 0; length < program.steps.length; length++) {
      const start = await compare({ ...program, steps: program.steps.slice(0, length) });
      if (start.verdict !== "equal") return start;
    }
    return whole;
  }

  async function shrink(result) {
    for (const program of simplerPrograms(result.program)) {
      if ((await compare(program)).verdict !== result.verdict) continue;
      const simpler = await judge(program);
      if (simpler.verdict === result.verdict) return shrink(simpler);
    }
    return result;
  }

  return { judge, shrink };
}

/** A program to paste into the shell, and both answers. */
export const report = ({ program, ours, sparks, verdict }) =>
  [
    `// ${verdict}, with TZ=${process.env.TZ}`,
    `const folder = (await import("node:fs")).mkdtempSync((await import("node:os")).tmpdir() + "/program-");`,
    codeOf(program, "js"),
    "df.show();",
    `// sparkts: ${JSON.stringify(ours)}`,
    `// Spark:   ${JSON.stringify(sparks)}`,
  ].join("\n");
