/** Packs the modules that executors need: our own, the user's packages with theirs, and local files. */
import { createHash } from "node:crypto";
import { existsSync, lstatSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, join, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";

export interface Bundle {
  name: string;
  content: () => Uint8Array;
}

type FileEntry = { path: string; content: Buffer; mode: number };
type Entry = FileEntry | { path: string; link: string };

type Manifest = { name?: string } & Partial<
  Record<"dependencies" | "optionalDependencies" | "peerDependencies", object>
>;

const OWN = realpathSync(fileURLToPath(new URL("../../..", import.meta.url)));
/** What our code loads on an executor. The compiler, the terminal's libraries and DuckDB stay behind. */
const OWN_DEPENDENCIES =
  "@jridgewell/trace-mapping acorn chalk csv-parse eslint-scope import-meta-resolve minizlib papaparse string-width tinyglobby".split(
    " ",
  );
const NOT_RUN = /\.(map|md|d\.[cm]?ts)$/;
const IMPORTED = /(?:\brequire\(|\bimport\(|\bfrom|\bimport)\s*["']([^"']+)["']/g;

export const digestOf = (bytes: Uint8Array): string => createHash("sha1").update(bytes).digest("hex");

/** A path as it is inside the mirror. */
export const mirrorPath = (path: string): string => decodeURIComponent(pathToFileURL(path).pathname);

export const ENTRY = mirrorPath(join(OWN, "dist/executor/cluster/main.js"));

function manifestIn(folder: string): Manifest | null {
  try {
    return JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as Manifest;
  } catch {
    return null;
  }
}

function* ancestorsOf(folder: string): Generator<string> {
  for (yield folder; folder !== dirname(folder);) yield (folder = dirname(folder));
}

function filesIn(folder: string): string[] {
  return readdirSync(folder).flatMap((name) => {
    const path = join(folder, name);
    if (name === "node_modules" || name.startsWith(".") || NOT_RUN.test(name)) return [];
    return lstatSync(path).isDirectory()
      ? filesIn(path)
      : statSync(path, { throwIfNoEntry: false })?.isFile()
        ? [path]
        : [];
  });
}

const entryOf = (path: string): FileEntry => ({ path, content: readFileSync(path), mode: statSync(path).mode & 0o777 });

/** A line of JSON for each entry, and after it the file's bytes. */
function bundleOf(entries: Entry[]): Bundle {
  const bytes = Buffer.concat(
    entries.flatMap((entry) => {
      const path = mirrorPath(entry.path);
      const header =
        "link" in entry
          ? { path, link: mirrorPath(entry.link) }
          : { path, size: entry.content.length, mode: entry.mode };
      return [Buffer.from(`${JSON.stringify(header)}\n`), "link" in entry ? Buffer.alloc(0) : entry.content];
    }),
  );
  const packed = gzipSync(bytes, { level: 1 });
  return { name: `sparkts-${digestOf(bytes)}.bundle`, content: () => packed };
}

/** The modules of one session. They only grow, since stored records may name any of them. */
export class Bundles {
  /** Why some packages stay behind, by their names. */
  readonly refused: Record<string, string> = {};
  /** That of the executors; null until it is known. */
  platform: string | null = null;
  private readonly packages = new Set<string>();
  private readonly seen = new Set<string>();
  private readonly bundles: Bundle[] = [];
  private readonly pending: Entry[] = [];
  private readonly local = new Map<string, Entry>();
  private localBundle: Bundle | null = null;
  private readonly modified = new Map<string, number>();

  constructor() {
    this.packages.add(OWN);
    this.pending.push(...[join(OWN, "package.json"), ...filesIn(join(OWN, "dist"))].map(entryOf));
    for (const name of OWN_DEPENDENCIES) this.addDependency(name, OWN);
  }

  /** `modules` is as `neededModules` gives it. */
  with(modules: string[]): Bundle[] {
    const edited = [...this.modified].filter(
      ([path, time]) => (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? time) !== time,
    );
    for (const [path] of edited) this.addLocal(path);
    for (const module of modules) {
      if (this.seen.size === this.seen.add(module).size) continue;
      const [file, specifier, from] = module.split("\0");
      if (specifier && !/^[./#]|^file:/.test(specifier)) this.addDependency(specifier, dirname(from));
      this.addFile(file);
    }
    if (this.pending.length > 0) this.bundles.push(bundleOf(this.pending.splice(0)));
    if (this.local.size > 0) this.localBundle ??= bundleOf([...this.local.values()]);
    return [...this.bundles, ...(this.localBundle ? [this.localBundle] : [])];
  }

  private addFile(file: string): void {
    const installed = /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0];
    if (installed) this.addPackage(installed);
    else if (
      !this.modified.has(file) &&
      ![...this.packages].some((root) => file.startsWith(join(root, root === OWN ? "dist" : "") + sep))
    )
      this.addLocal(file);
  }

  /** Finds a package as Node would. One that is linked keeps its link. */
  private addDependency(specifier: string, from: string): void {
    const name = /^(@[^/]*\/)?[^/]*/.exec(specifier)![0];
    const found = [...ancestorsOf(from)]
      .map((folder) => join(folder, "node_modules", name))
      .find((path) => existsSync(path));
    if (!found) return;
    const real = realpathSync(found);
    if (real !== found && this.seen.size < this.seen.add(`link ${found}`).size)
      this.pending.push({ path: found, link: real });
    this.addPackage(real);
  }

  private addPackage(root: string): void {
    if (this.packages.size === this.packages.add(root).size) return;
    const { name = root, dependencies, optionalDependencies, peerDependencies } = manifestIn(root) ?? {};
    const files = filesIn(root);
    if (!this.canRun(name, files)) return;
    this.pending.push(...files.map(entryOf));
    for (const dependency of Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies }))
      this.addDependency(dependency, root);
  }

  private canRun(name: string, files: string[]): boolean {
    const own = `${process.platform}-${process.arch}`;
    if (this.platform === own || !files.some((file) => file.endsWith(".node"))) return true;
    this.refused[name] =
      `${name} is a native add-on built for ${own}, so it can't be sent to executors on ${this.platform}. ` +
      "Run sparkts on a machine like theirs, or use a package of plain JavaScript.";
    return false;
  }

  private addLocal(file: string): void {
    if (!existsSync(file) || !this.canRun(file, [file])) return;
    const entry = entryOf(file);
    this.modified.set(file, statSync(file).mtimeMs);
    this.local.set(file, entry);
    this.localBundle = null;
    const scope = [...ancestorsOf(dirname(file))].find((folder) => manifestIn(folder));
    if (scope) this.local.set(join(scope, "package.json"), entryOf(join(scope, "package.json")));
    if (!/\.[cm]?[jt]s$/.test(file)) return;
    for (const [, specifier] of entry.content.toString().matchAll(IMPORTED)) {
      if (isBuiltin(specifier)) continue;
      if (!/^[./#]/.test(specifier)) this.addDependency(specifier, dirname(file));
      else
        try {
          this.addFile(createRequire(file).resolve(specifier));
        } catch {
          // It was no import, or the task that needs it gets the error.
        }
    }
  }
}
