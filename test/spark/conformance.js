// Runs every example in the installed Spark's function documentation on Spark and on sparkts, and counts the results.
// With --list it also prints each one that isn't right. docs/development.md has the set-up.
import { SparkSession } from "sparkts";
import { answerOf, difference, realSpark } from "./answers.js";

const CORE =
  "agg array collection conditional datetime generator json lambda map math predicate string struct window".split(" ");
const LEFT_OUT = /sketch|approx_top_k|count_min|^(hll|kll|theta|tuple)_|collat/;
/** Their answers depend on chance, the clock, the machine or its files. */
const VARYING =
  /\b(rand|randn|random|randstr|uniform|shuffle|uuid|now|curdate|current_(date|time|timestamp|user)|localtime|localtimestamp|session_user|user|version|randomUUID)\b(?!@)|unix_timestamp\(\)|mode\(col, false\)/i;

/** Examples that follow a SET need that setting, and are left out. */
function examplesIn(description) {
  let isSet = false;
  return [...description.matchAll(/^\s*> (.*?);\s*$/gms)].flatMap(([, text]) => {
    if (/^SET /i.test(text)) isSet = !/=\s*false/.test(text);
    return isSet || /^SET /i.test(text) || VARYING.test(text) ? [] : [text];
  });
}

const spark = realSpark();
const session = SparkSession.builder().config("spark.sql.session.timeZone", "UTC").getOrCreate();
const counts = new Map();
for (const [name, group, description] of (await spark.ask({ describeFunctions: true })).rows) {
  if (LEFT_OUT.test(`${name} ${group}`)) continue;
  for (const query of examplesIn(description)) {
    const sparks = await spark.ask(query);
    // Spark itself refuses it with its default settings.
    if (sparks.error) continue;
    const ours = answerOf(() => session.sql(query));
    const found = difference(query, ours, sparks);
    const verdict = found === null ? "right" : found === "refused" ? found : "wrong";
    const family = group.replace("_funcs", "");
    if (!counts.has(family)) counts.set(family, { right: 0, refused: 0, wrong: 0 });
    counts.get(family)[verdict]++;
    if (verdict === "wrong")
      console.log(`wrong ${found}: ${query}\n  Spark:   ${JSON.stringify(sparks)}\n  sparkts: ${JSON.stringify(ours)}`);
    else if (verdict === "refused" && process.argv.includes("--list"))
      console.log(`refused: ${query}\n  ${ours.error.split("\n")[0]}`);
  }
}
spark.stop();

const total = (groups, verdict) => groups.reduce((sum, group) => sum + (counts.get(group)?.[verdict] ?? 0), 0);
const [right, refused, wrong] = ["right", "refused", "wrong"].map((verdict) => total(CORE, verdict));
const share = right / (right + refused + wrong);
console.table(Object.fromEntries([...counts].sort()));
console.log(`Core groups: ${right} right, ${refused} refused, ${wrong} wrong (${(share * 100).toFixed(1)}% right).`);
process.exitCode = share >= 0.9 && total([...counts.keys()], "wrong") === 0 ? 0 : 1;
