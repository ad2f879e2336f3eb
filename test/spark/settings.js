// Compares our list of Spark's SQL settings with real Spark's. With --record, rewrites the list.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { fileURLToPath } from "node:url";
import { format, resolveConfig } from "prettier";
import { PYTHON } from "./answers.js";

const SCRIPT = fileURLToPath(new URL("settings.py", import.meta.url));
const LIST = fileURLToPath(new URL("../../src/plan/sql/spark-defaults.ts", import.meta.url));

const printed = execFileSync(PYTHON, ["-B", SCRIPT], { cwd: tmpdir(), stdio: ["ignore", "pipe", "inherit"] });
const { version, defaults } = JSON.parse(printed);
const theirs = Object.fromEntries(Object.entries(defaults).map(([key, text]) => [key.replace("spark.sql.", ""), text]));

if (process.argv.includes("--record")) {
  const source = `// Written by \`node test/spark/settings.js --record\`, from Spark ${version}.

    /** Every key under \`spark.sql.\`, with its default; null where it has none. */
    export const SPARK_DEFAULTS: Record<string, string | null> = ${JSON.stringify(theirs, null, 2)};`;
  writeFileSync(LIST, await format(source, { ...(await resolveConfig(LIST)), filepath: LIST }));
} else {
  const { SPARK_DEFAULTS: ours } = await import("../../dist/plan/sql/spark-defaults.js");
  const differing = Object.keys({ ...theirs, ...ours }).filter((key) => theirs[key] !== ours[key]);
  for (const key of differing) console.log(`spark.sql.${key}: Spark has ${theirs[key]}, and we have ${ours[key]}`);
  console.log(`Spark ${version} has ${Object.keys(theirs).length} SQL settings, of which ${differing.length} differ.`);
  process.exitCode = differing.length > 0 ? 1 : 0;
}
