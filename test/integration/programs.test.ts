import { expect, onTestFinished, test } from "vitest";
import * as tools from "../servers/tools.js";
import { realSpark } from "../spark/answers.js";
import { search } from "../spark/programs/search.js";
import { session } from "../support/contexts.js";
import { runs } from "../support/generators.js";

// No program's session has this zone, so a result that follows the machine's clock differs from Spark's.
process.env.TZ = "Pacific/Chatham";

const setting = runs(100);

test("generated programs give Spark's answers", { timeout: 600_000 + setting.numRuns * 5000 }, async () => {
  const sparks = realSpark(process.env.PYSPARK_PYTHON ?? tools.spark().python);
  onTestFinished(() => sparks.stop());
  const { counts, faults } = await search(session(), sparks, setting);
  console.log(counts);
  expect(faults.join("\n\n")).toBe("");
  // Programs that fail on both sides show little, so they must stay few.
  expect(counts.equal).toBeGreaterThan(setting.numRuns * 0.6);
});
