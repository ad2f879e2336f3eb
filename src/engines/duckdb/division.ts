/** Has DuckDB divide a save's rows among files, by their `partitionBy` values and their partition. */
import { readdirSync } from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import type { Attribute } from "../../dialect/analysis/query.js";
import { cast } from "../../dialect/casts.js";
import { exists } from "../../io/output-folder.js";
import { STRING } from "../../plan/sql/types.js";
import { folderName, NO_VALUE } from "./partition-folders.js";

/** Three folders of this many digits hold any value that fits in one name. */
const DIGITS = 170;
const TEXT_LEVELS = 3;

export interface DividedFile {
  path: string;
  partition: number;
  /** Its `key=value` folders. */
  subfolder: string;
  /** Tells apart the files of one partition. */
  suffix: string;
}

const levelsOf = ({ type }: Attribute): number => (type.kind === "string" || type.kind === "binary" ? TEXT_LEVELS : 1);

/**
 * DuckDB's own folders hold the values in hexadecimal. Given them as they are, it would write `US` over `us` on a disk
 * that ignores case, and take nine bytes for a character that needs three.
 */
export class Division {
  /** Items of a SELECT, and their names. */
  readonly columns: string[];
  readonly names: string[];

  /** `partition` is SQL for a row's partition, if there are several. `stored` are the files' own columns. */
  constructor(
    private readonly keys: Attribute[],
    partition: string | null,
    stored: Attribute[],
    zone: string,
  ) {
    const values = keys.flatMap((key) => {
      const digits = `hex(COALESCE(${cast(key, STRING, { zone }).sql}, ''))`;
      return Array.from({ length: levelsOf(key) }, (_, i) => `'x' || substr(${digits}, ${i * DIGITS + 1}, ${DIGITS})`);
    });
    if (partition !== null) values.push(partition);
    let prefix = "p_";
    while (stored.some(({ name }) => name.toLowerCase().startsWith(prefix))) prefix += "_";
    this.names = values.map((_, i) => prefix + i);
    this.columns = values.map((sql, i) => `${sql} AS ${this.names[i]}`);
  }

  /** To follow the other settings of COPY. */
  get settings(): string {
    return this.names.length > 0 ? `, PARTITION_BY (${this.names.join(", ")}), OVERWRITE` : "";
  }

  /** What COPY has left at `written`. */
  filesIn(written: string): DividedFile[] {
    if (this.names.length === 0) return [{ path: written, partition: 0, subfolder: "", suffix: "" }];
    const found = exists(written) ? (readdirSync(written, { recursive: true }) as string[]) : [];
    return found
      .filter((name) => name.split(sep).length > this.names.length)
      .map((name) => {
        const levels = dirname(name)
          .split(sep)
          .map((level) => level.replace(/^[^=]*=x?/, ""));
        const folders = this.keys.map((key) => {
          const value = Buffer.from(levels.splice(0, levelsOf(key)).join(""), "hex").toString();
          return folderName(key.name, value || NO_VALUE);
        });
        return {
          path: join(written, name),
          partition: Number(levels[0] ?? 0),
          subfolder: join(...folders),
          suffix: `-${/\d+/.exec(basename(name))![0]}`,
        };
      });
  }
}
