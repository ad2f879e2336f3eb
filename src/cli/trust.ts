/** Whether the user has agreed to what a working folder's `.replrc` would run or connect to. */
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { visible } from "../display/escape.js";
import { replaceFile, stateFolder } from "../notebook/saving.js";
import { errorMessage } from "../plan/errors.js";
import { withoutSecrets } from "../plan/secrets.js";

const FORMAT_VERSION = 1;

function ask(question: string): Promise<string> {
  const lines = createInterface({ input: process.stdin, output: process.stderr, terminal: false });
  process.stderr.write(question);
  return new Promise<string>((resolve) => lines.once("line", resolve).once("close", () => resolve(""))).finally(() =>
    lines.close(),
  );
}

/** Each wish completes "It would …". The user is asked again when they change. */
export async function isTrusted(path: string, given: string[], canAsk: boolean): Promise<boolean> {
  const wishes = given.map(withoutSecrets);
  const digest = createHash("sha256")
    .update(JSON.stringify([path, given]))
    .digest("hex");
  const record = join(stateFolder(), "trusted", `${digest}.json`);
  if (wishes.length === 0 || existsSync(record)) return true;
  const listed = `${visible(path)} would:\n${wishes.map((wish) => `  ${visible(wish)}\n`).join("")}`;
  if (!canAsk) {
    process.stderr.write(
      `Notice: ${listed}It isn't trusted, so that is left out. Trust it at the prompt here, or give --rc .replrc.\n`,
    );
    return false;
  }
  if (!/^\s*y(es)?\s*$/i.test(await ask(`${listed}Trust it, now and later? [y/N] `))) return false;
  try {
    replaceFile(record, [JSON.stringify({ version: FORMAT_VERSION, path, wishes })], 0o600);
  } catch (error) {
    process.stderr.write(`Notice: That can't be remembered: ${errorMessage(error)}\n`);
  }
  return true;
}
