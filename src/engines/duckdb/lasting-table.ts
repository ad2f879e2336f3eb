/** Rows that are written once for DuckDB, and written again only if their files are lost. */
import type { RowFile } from "../../executor/sql/row-file.js";
import { haveSameContent } from "../../io/checked-files.js";
import { SparkError } from "../../plan/errors.js";
import { parquetScan, type Action, type DeferredTable, type Runner } from "./runner.js";

/** Less JSON than this is read again by each query, and more is first stored as Parquet. */
export const SMALL_BYTES = 1024 * 1024;

export interface RowFiles {
  folder: string;
  files: RowFile[];
  /** Computes the rows afresh, into the same folder. */
  writeAgain(action: Action): RowFiles;
}

const areSame = (a: RowFiles, b: RowFiles): boolean =>
  a.files.length === b.files.length && a.files.every((file, i) => haveSameContent(file, b.files[i]));

function refuseChange(): never {
  throw new SparkError("A table's temporary file was lost, and its source now gives other rows. Read it again.");
}

/**
 * Keeps rows for as long as `owner`, in the form that is quickest to read. `scan` is a SELECT of them. If they come out
 * different when they are written again, `scanChanged` gives the new SELECT, or throws.
 */
export function lastingTable(
  runner: Runner,
  action: Action,
  rows: RowFiles,
  scan: string,
  owner: object,
  scanChanged: (rows: RowFiles) => string = refuseChange,
): DeferredTable {
  let parquet: string | null = null;
  runner.keep(action, rows.folder, owner, rows.files);

  const writeAgain = (later: Action): void => {
    const fresh = rows.writeAgain(later);
    if (!areSame(rows, fresh)) {
      scan = scanChanged(fresh);
      runner.driver.notice(
        "A Dataset's temporary file was lost, and its rows came out different when they were computed again. " +
          "Results from before and after this may not agree.",
      );
    }
    rows = fresh;
    runner.keep(later, rows.folder, owner, rows.files);
  };

  return (later) => {
    if (parquet !== null && runner.reuse(later, parquet)) return parquetScan(parquet);
    if (!runner.reuse(later, rows.folder)) writeAgain(later);
    if (runner.sizeOf(rows.folder)! < SMALL_BYTES) return scan;
    parquet = runner.store(later, scan, owner);
    runner.release(rows.folder, later);
    return parquetScan(parquet);
  };
}
