/** Decides how each task's input reaches it. Tasks that share a route run as one query of Spark's. */
import type { FedTask, Feed } from "../../plan/cluster.js";
import { leavesOf, type BlockFile, type Input, type Slice } from "../../plan/task.js";
import type { PendingTask } from "../stages/scheduler.js";
import { classesOf, SliceBuilder } from "../stages/slice-builder.js";
import { markers } from "./cluster.js";
import type { StageOptions } from "./launcher.js";
import type { Piece, Held } from "./pieces.js";
import { constant, filter, placed, project, union, type Message } from "./plans.js";
import { hadoopRoute, hadoopSplits, type HadoopSource } from "./sources.js";

export interface Route extends StageOptions {
  feed: Feed;
  tasks: FedTask[];
  /** Rows of `key` and `data`. */
  input: Message;
  /** Whether Spark runs a stage of its own to bring them. */
  isShuffled?: boolean;
  /** Settings of Spark's that must hold while it is planned. */
  options?: Record<string, string>;
}

type Fed = Input & { kind: "fed" };

interface Need {
  piece: Piece;
  units: number[] | null;
  buckets: number[] | null;
}

type Pieces = Map<number, Piece>;

/** Its slices name stored blocks by piece and unit. */
export class FedBuilder extends SliceBuilder {
  readonly pieces = new Map<number, Piece>();

  constructor() {
    let files = 0;
    super(() => String(files++));
  }

  override read(files: BlockFile[], buckets: number[] | null): Slice {
    const units = new Map<Piece, number[]>();
    for (const { holder } of files as Held[]) {
      this.pieces.set(holder.piece.id, holder.piece);
      if (!units.get(holder.piece)?.push(holder.unit)) units.set(holder.piece, [holder.unit]);
    }
    // Naming every unit for every task would take the square of the partitions.
    const parts = [...units].map(([{ id, places }, own]): Fed["parts"][number] => [
      id,
      own.length > 1 && own.length === places.size ? null : own,
    ]);
    return { input: { kind: "fed", parts, buckets, classes: classesOf(files) }, calls: [] };
  }
}

export const fedInputs = (slice: Slice): Fed[] =>
  leavesOf(slice).flatMap(({ input }) => (input.kind === "fed" ? input : []));

/** What Spark must bring to a task: everything stored that hasn't been uploaded for all. */
export function needsOf(slice: Slice, pieces: Pieces): Need[] {
  const all = fedInputs(slice).flatMap(({ parts, buckets }) =>
    parts.map(([id, units]) => ({ piece: pieces.get(id)!, units, buckets })),
  );
  return all.filter(({ piece }) => piece.shared === null);
}

const numbered = (tasks: PendingTask[]): FedTask[] =>
  tasks.map(([partition, slice], i) => ({ key: String(i), partition, slice }));

/** Each task runs where the one unit that it reads is. The row of a unit's replies starts a task that has no blocks. */
function inPlace(tasks: PendingTask[], pieces: Pieces): Route {
  const keys = new Map<Piece, number[]>();
  tasks.forEach(([, slice], key) => {
    const [{ piece, units }] = needsOf(slice, pieces);
    if (!keys.has(piece)) keys.set(piece, []);
    keys.get(piece)![units![0]] = key;
  });
  const inputs = [...keys].map(([piece, own]) =>
    filter(
      project(piece.rows, `get(${constant(own, "array<bigint>")}, unit) as key`, "if(bucket < 0, x'', data) as data"),
      "key is not null",
    ),
  );
  return { feed: "blocks", tasks: numbered(tasks), input: union(inputs) };
}

function shuffled(tasks: PendingTask[], pieces: Pieces): Route {
  const readers = new Map<Piece, { byBucket: number[][]; byUnit: number[][]; all: number[] }>();
  tasks.forEach(([, slice], key) => {
    for (const { piece, units, buckets } of needsOf(slice, pieces)) {
      if (!readers.has(piece)) readers.set(piece, { byBucket: [], byUnit: [], all: [] });
      const { byBucket, byUnit, all } = readers.get(piece)!;
      if (buckets) for (const bucket of buckets) (byBucket[bucket] ??= []).push(key);
      else if (units) for (const unit of units) (byUnit[unit] ??= []).push(key);
      else all.push(key);
    }
  });
  const inputs = [...readers].map(([piece, { byBucket, byUnit, all }]) => {
    const lookUp = (table: number[][], at: string): string =>
      `coalesce(get(${constant(table, "array<array<bigint>>")}, ${at}), array())`;
    const keys = `array_distinct(concat(${lookUp(byBucket, "bucket")}, ${lookUp(byUnit, "unit")}, ${constant(all, "array<bigint>")}))`;
    return project(filter(piece.rows, "bucket >= 0"), `explode(${keys}) as key`, "data");
  });
  const input = placed(union([...inputs, markers(tasks.length, 1)]), "key", tasks.length);
  return { feed: "blocks", tasks: numbered(tasks), input, isShuffled: true };
}

/** A task that reads from Hadoop must read nothing else that Spark brings. */
export function routesOf(tasks: PendingTask[], pieces: Pieces): Route[] {
  const [free, staying, moving]: PendingTask[][] = [[], [], []];
  const bySource = new Map<HadoopSource, PendingTask[]>();
  const taken = new Set<string>();
  for (const task of tasks) {
    const [split] = hadoopSplits(task[1]);
    const needs = needsOf(task[1], pieces);
    const [{ piece, units } = { piece: null, units: null }] = needs;
    const isOneUnit = needs.every(
      (need) => need.piece === piece && need.units?.length === 1 && need.units[0] === units?.[0],
    );
    if (split) bySource.set(split.source, [...(bySource.get(split.source) ?? []), task]);
    else if (!piece) free.push(task);
    else if (isOneUnit && piece.places.has(units![0]) && taken.size < taken.add(`${piece.id} ${units![0]}`).size)
      staying.push(task);
    else moving.push(task);
  }
  // Tasks that share a unit are spread out, all of them.
  if (moving.length > 0) moving.push(...staying.splice(0));
  moving.sort(([a], [b]) => a - b);
  return [
    ...(free.length > 0 ? [{ feed: "blocks" as const, tasks: numbered(free), input: markers(free.length) }] : []),
    ...(staying.length > 0 ? [inPlace(staying, pieces)] : []),
    ...(moving.length > 0 ? [shuffled(moving, pieces)] : []),
    ...[...bySource].map(([source, own]) => hadoopRoute(source, own)),
  ];
}

/** For tasks whose splits turned out to have no lines, and so had no rows to start them. */
export function emptyRoute({ feed, tasks }: Route): Route {
  return { feed, tasks: tasks.map((task, i) => ({ ...task, key: String(i) })), input: markers(tasks.length) };
}
