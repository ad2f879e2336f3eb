import { constants, copyFileSync, mkdirSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

function copyFolder(from: string, to: string, report: string[]): void {
  mkdirSync(to, { recursive: true });
  for (const name of readdirSync(from)) {
    const [source, target] = [join(from, name), join(to, name)];
    try {
      if (statSync(source).isDirectory()) copyFolder(source, target, report);
      else report.push((copyFileSync(source, target, constants.COPYFILE_EXCL), `copied  ${target}`));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
      report.push(`kept    ${target} (already there)`);
    }
  }
}

/** Copies the samples into the working folder, and says what it did. */
export function copySamples(): string {
  const report: string[] = [];
  copyFolder(fileURLToPath(new URL("../../samples", import.meta.url)), "samples", report);
  return [...report, "", "Try: sparkts-shell samples/image-log.ts"].join("\n");
}
