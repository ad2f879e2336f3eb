import { join } from "node:path";
import { expect, test } from "vitest";
import { MASTER } from "../support/contexts.js";
import { folderWith, tableCells } from "../support/files.js";
import { cleanEnv, shell } from "../support/processes.js";
import { SAMPLES, withOutput } from "../support/samples.js";

test.each(SAMPLES)("%s prints the embedded engine's tables", async (name, ...args) => {
  const rowsOn = async (master) => {
    const given = withOutput(args, join(folderWith(), "output"));
    const env = cleanEnv(master && { SPARK_REMOTE: master });
    const { stdout, stderr, status } = await shell([`samples/${name}`, ...given], { env });
    expect(status, stderr).toBe(0);
    // Rows that tie in a sort may come in either order.
    return tableCells(stdout).sort();
  };
  const embedded = await rowsOn(undefined);
  expect(embedded.length).toBeGreaterThan(3);
  expect(await rowsOn(MASTER)).toEqual(embedded);
});
