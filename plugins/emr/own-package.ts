/** This very sparkts as a tarball, so that the cluster runs what the job was tried with. */
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { SparkError } from "sparkts";

/** It packs a copy that has no scripts: npm 10 runs `prepare` whatever it is told, and an installed package can't build. */
export function ownPackage(): Buffer {
  const file = createRequire(import.meta.url).resolve("sparkts/package.json");
  const manifest = JSON.parse(readFileSync(file, "utf8")) as { files: string[] };
  const folder = mkdtempSync(join(tmpdir(), "sparkts-pack-"));
  try {
    for (const name of [...manifest.files, "LICENSE"]) {
      const source = join(dirname(file), name);
      if (existsSync(source)) cpSync(source, join(folder, name), { recursive: true, dereference: true });
    }
    writeFileSync(join(folder, "package.json"), JSON.stringify({ ...manifest, scripts: undefined }, null, 2));
    execFileSync("npm", ["pack", "--pack-destination=.", "--dry-run=false", "--loglevel=error"], {
      cwd: folder,
      stdio: ["ignore", "ignore", "pipe"],
      shell: process.platform === "win32",
    });
    const tarball = readdirSync(folder).find((name) => name.endsWith(".tgz"))!;
    return readFileSync(join(folder, tarball));
  } catch (error) {
    throw new SparkError(`Can't pack sparkts with npm, so no cluster was launched: ${(error as Error).message}`);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
