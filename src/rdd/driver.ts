import type { SparkContext } from "../context/spark-context.js";
import type { Engine } from "../plan/engine.js";
import type { SaveMode } from "../plan/sql/engine.js";

/** What the datasets of one context share. */
export interface Driver {
  readonly context: SparkContext;
  readonly engine: Engine;
  notice(text: string, repeats?: boolean): void;
  /** A local path that holds the files at `path`, which may belong to a plugin's file system. */
  input(path: string): string;
  /** Has `save` write to a local path, and sees that the files end up at `path`. */
  output(path: string, mode: SaveMode, save: (local: string) => void): void;
  /** Loads the shipped plugin that has a data source of this name, if there is one and it isn't turned off. */
  loadProvider(name: string): void;
  lastId: number;
  checkpointDir: string | null;
}
