/** Spark deletes whatever it is told to overwrite, and a slip such as "." or "~" names a folder that nobody means. */
import { posix, resolve } from "node:path";
import { localPath } from "../../io/local-path.js";
import { refuseToOverwriteProtected } from "../../io/protected-folders.js";
import { SparkError } from "../../plan/errors.js";
import type { Cluster } from "./cluster.js";
import { RemoteError } from "./connect/problems.js";
import { filePath, holds, qualified } from "./sources.js";

type Folders = [what: string, url: string][];

const WORKING = "the Spark server's working folder";
const HOME = "the Spark server's home folder";

const property = (name: string): string => `reflect('java.lang.System', 'getProperty', '${name}')`;
const SERVER_FOLDERS: [what: string, sql: string][] = [
  [WORKING, property("user.dir")],
  [HOME, property("user.home")],
  [HOME, `coalesce(nullif(reflect('java.lang.System', 'getenv', 'HOME'), 'null'), ${property("user.home")})`],
];

function refuseIfHolding(url: string, folders: Folders, shown: string): void {
  const [what] = folders.find(([, folder]) => holds(url, folder)) ?? [];
  if (what) throw new SparkError(`Overwriting ${shown} would remove ${what}. Save to a folder of its own.`);
}

/**
 * Only the server can follow the links on its disk. It works out a query of constants by itself, so this takes no
 * executor and no Node. One that forbids `reflect` is left with the other checks.
 */
async function checkServerDisk(cluster: Cluster, path: string, signal: AbortSignal): Promise<void> {
  const paths = [":path", ...SERVER_FOLDERS.map(([, sql]) => sql)];
  const items = paths.flatMap((sql) => [sql, `reflect('org.apache.spark.util.Utils', 'resolveURI', ${sql})`]);
  const query = `select ${items.map((item, i) => `${item} as c${i}`).join(", ")} from values (0)`;
  const sql = { query, namedArguments: { path: { literal: { string: path } } } };
  const [row] = await cluster.rows({ sql }, signal).catch((error: unknown) => {
    if (error instanceof RemoteError) return [];
    throw error;
  });
  if (!row) return;
  const urlsOf = (i: number): string[] => [`file:${String(row[2 * i])}`, decodeURIComponent(String(row[2 * i + 1]))];
  const folders: Folders = SERVER_FOLDERS.flatMap(([what], i) => urlsOf(i + 1).map((url): Folders[0] => [what, url]));
  for (const url of urlsOf(0)) refuseIfHolding(url, folders, path);
}

export async function checkOverwrite(cluster: Cluster, given: string, signal: AbortSignal): Promise<void> {
  // Spark takes "~" for a folder's name, but whoever writes it means their home.
  if (given.startsWith("~")) refuseToOverwriteProtected(localPath(given, process.cwd()));
  const url = await qualified(cluster, given);
  refuseIfHolding(url, [[WORKING, await cluster.home()]], url);
  const onDisk = filePath(url.replace(/^file:/i, "file:"));
  if (onDisk === null) return;
  // Hadoop takes out each ".." before it follows any link.
  const path = posix.normalize(onDisk || "/");
  await checkServerDisk(cluster, path, signal);
  // The server may share this machine's disks.
  refuseToOverwriteProtected(resolve(path.replace(/^\/(?=[a-z]:)/i, "")));
}
