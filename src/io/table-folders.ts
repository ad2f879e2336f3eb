/** Folders in which a log says which files are current, so that reading them all would give old and unfinished rows. */
import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";
import { SparkError } from "../plan/errors.js";

interface TableKind {
  name: string;
  /** The subfolder that holds the log. */
  log: string;
  /** A file that must be in it, where the subfolder's name proves nothing. */
  proof?: RegExp;
  /** Spark's name for the format. */
  format: string;
}

const STREAM: TableKind = { name: "the output of a streaming query", log: "_spark_metadata", format: "parquet" };
const KINDS: TableKind[] = [
  { name: "a Delta table", log: "_delta_log", format: "delta" },
  { name: "a Hudi table", log: ".hoodie", format: "hudi" },
  {
    name: "an Iceberg table",
    log: "metadata",
    proof: /^(v?\d+.*\.metadata\.json(\.gz)?|version-hint\.text)$/,
    format: "iceberg",
  },
  { name: "a Paimon table", log: "snapshot", proof: /^snapshot-\d+$/, format: "paimon" },
  STREAM,
];

interface Table {
  kind: TableKind;
  folder: string;
}

function refusal({ kind, folder }: Table, use: "read" | "write"): SparkError {
  const harm =
    use === "read"
      ? "reading its files without its log could give deleted, old or unfinished rows"
      : "writing files there without its log would damage it";
  const remedy =
    use === "read"
      ? `Read it on a cluster with spark.read.format("${kind.format}").load(path), or name single files to see what they hold.`
      : "Save to another folder.";
  return new SparkError(`[UNSUPPORTED_FEATURE] ${folder} is ${kind.name}, and ${harm}. ${remedy}`);
}

/** For a folder that isn't on this disk. `names` are the paths of the files below it, with `/` between their parts. */
export function refuseTable(folder: string, names: string[], use: "read" | "write"): void {
  for (const name of names) {
    const [first, second = ""] = name.split("/");
    const kind = KINDS.find(({ log, proof }) => first === log && (!proof || proof.test(second)));
    if (kind) throw refusal({ kind, folder }, use);
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

function kindAt(folder: string): TableKind | undefined {
  return KINDS.find(
    ({ log, proof }) =>
      existsSync(join(folder, log)) && (!proof || namesIn(join(folder, log)).some((name) => proof.test(name))),
  );
}

/** The names of the files that a streaming query has finished. After its version, each line of its log names one. */
function finishedFiles(table: Table): Set<string> {
  const log = join(table.folder, STREAM.log);
  const batches = namesIn(log).filter((name) => /^\d+(\.compact)?$/.test(name));
  try {
    const lines = batches.flatMap((name) => readFileSync(join(log, name), "utf8").split("\n").slice(1).filter(Boolean));
    return new Set(lines.map((line) => basename((JSON.parse(line) as { path: string }).path)));
  } catch {
    throw refusal(table, "read");
  }
}

/** Finds the tables that local paths are in. It remembers what it saw, so make one for each listing. */
export class TableFolders {
  private readonly tables = new Map<string, Table | null>();
  private readonly logs = new Map<Table, Set<string>>();
  private readonly realPaths = new Map<string, string>();

  /** Throws if the folder is a table or part of one. The log itself may be read. */
  checkRead(folder: string): void {
    const table = this.tableToRead(folder);
    if (table && table.kind !== STREAM) throw refusal(table, "read");
  }

  /**
   * Whether a file that was found in `root` is to be read. Given a streaming query's folder, Spark's table readers pass
   * over unfinished files; its other readers would take them for data, so there they are an error.
   */
  admits(file: string, root: string, isTableReader: boolean): boolean {
    const table = this.tableToRead(dirname(file));
    if (!table) return true;
    if (table.kind !== STREAM) throw refusal(table, "read");
    if (!this.logs.has(table)) this.logs.set(table, finishedFiles(table));
    const finished = this.logs.get(table)!;
    if (finished.has(basename(file))) return true;
    if (isTableReader && finished.size > 0 && this.realPath(root) === table.folder) return false;
    throw refusal(table, "read");
  }

  /** Throws if `path`, which need not exist, is a table or would be part of one. */
  checkWrite(path: string): void {
    const table = this.tableAround(this.realPath(path));
    if (table) throw refusal(table, "write");
  }

  private tableToRead(folder: string): Table | null {
    const real = this.realPath(folder);
    const table = this.tableAround(real);
    return table && relative(table.folder, real).split(sep)[0] !== table.kind.log ? table : null;
  }

  private tableAround(folder: string): Table | null {
    if (!this.tables.has(folder)) {
      const kind = kindAt(folder);
      const parent = dirname(folder);
      if (kind) this.tables.set(folder, { kind, folder });
      else this.tables.set(folder, parent === folder ? null : this.tableAround(parent));
    }
    return this.tables.get(folder)!;
  }

  /** That of the nearest folder that exists. */
  private realPath(path: string): string {
    if (!this.realPaths.has(path)) {
      if (existsSync(path)) this.realPaths.set(path, realpathSync(path));
      else this.realPaths.set(path, dirname(path) === path ? path : this.realPath(dirname(path)));
    }
    return this.realPaths.get(path)!;
  }
}
