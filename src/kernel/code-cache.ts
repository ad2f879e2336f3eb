/** Loads a large CommonJS file with V8's compiled code from an earlier run, which saves most of the time it takes. */
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { createRequire, Module } from "node:module";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { cachedDataVersionTag } from "node:v8";
import { Script } from "node:vm";

const CHECKSUM_BYTES = 20;
const checksum = (data: string | Uint8Array): Buffer => createHash("sha1").update(data).digest();

function cacheFile(path: string, use: string): string {
  const { size, mtimeMs } = statSync(path);
  const folder = process.env.XDG_CACHE_HOME || process.env.LOCALAPPDATA || join(homedir(), ".cache");
  return join(
    folder,
    "sparkts",
    `${checksum([size, mtimeMs, path, use, process.version, cachedDataVersionTag()].join()).toString("hex")}.bin`,
  );
}

/** V8 trusts cached code, and would crash on a damaged file. */
function readCache(path: string, use: string): Buffer | undefined {
  try {
    const bytes = readFileSync(cacheFile(path, use));
    const data = bytes.subarray(CHECKSUM_BYTES);
    return checksum(data).equals(bytes.subarray(0, CHECKSUM_BYTES)) ? data : undefined;
  } catch {
    return undefined;
  }
}

/** Puts the module in `require`'s cache. Call the result once the module has been used, to save what V8 compiled for this `use`. */
export function preloadCached(path: string, use: string): () => void {
  const require = createRequire(path);
  const cachedData = readCache(path, use);
  const script = new Script(Module.wrap(readFileSync(path, "utf8")), { filename: path, cachedData });
  const module = Object.assign(new Module(path), { filename: path, loaded: true });
  (script.runInThisContext() as (...scope: unknown[]) => void)(module.exports, require, module, path, dirname(path));
  require.cache[path] = module;
  return () => {
    if (cachedData && !script.cachedDataRejected) return;
    try {
      const [file, data] = [cacheFile(path, use), script.createCachedData()];
      mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
      writeFileSync(`${file}.${process.pid}`, Buffer.concat([checksum(data), data]));
      renameSync(`${file}.${process.pid}`, file);
    } catch {
      // Without a cache, the next start is only slower.
    }
  };
}
