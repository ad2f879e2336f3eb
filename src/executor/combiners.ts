import { copier } from "../closure/records.js";
import type { Aggregator } from "../plan/steps.js";
import { usableResult, type Callback } from "./cursor.js";
import type { StepContext } from "./task-run.js";

export interface Combiner {
  create: (value: unknown) => unknown;
  add: (combined: unknown, value: unknown) => unknown;
  merge: (combined: unknown, other: unknown) => unknown;
  /** Cuts a result that may be huge into parts that merge back into it. */
  pieces?: (combined: unknown) => unknown[];
  /** How many values a result holds, if it keeps them all. */
  size?: (combined: unknown) => number;
}

const PIECE = 1000;

function append(group: unknown[], more: unknown[]): unknown[] {
  for (const value of more) group.push(value);
  return group;
}

const slices = (group: unknown[]): unknown[][] =>
  Array.from({ length: Math.ceil(group.length / PIECE) }, (_, i) => group.slice(i * PIECE, (i + 1) * PIECE));

export const GROUP: Combiner = {
  create: (value) => [value],
  add: (group, value) => ((group as unknown[]).push(value), group),
  merge: (group, other) => append(group as unknown[], other as unknown[]),
  pieces: (group) => slices(group as unknown[]),
  size: (group) => (group as unknown[]).length,
};

/** Groups values given as `[side, value]` into one array for each side. */
export function cogroupCombiner(sides: number): Combiner {
  const empty = (): unknown[][] => (sides === 2 ? [[], []] : Array.from({ length: sides }, () => []));
  const add = (groups: unknown, tagged: unknown): unknown => {
    const [side, value] = tagged as [number, unknown];
    const own = groups as unknown[][];
    // An array that is made with its element takes a fraction of the room of one that grew.
    if (own[side].length === 0) own[side] = [value];
    else own[side].push(value);
    return groups;
  };
  return {
    create: (tagged) => add(empty(), tagged),
    add,
    merge: (groups, other) => (groups as unknown[][]).map((group, side) => append(group, (other as unknown[][])[side])),
    size: (groups) => (groups as unknown[][]).reduce((sum, group) => sum + group.length, 0),
    pieces: (groups) =>
      (groups as unknown[][]).every((group) => group.length <= PIECE)
        ? [groups]
        : (groups as unknown[][]).flatMap((group, side) => slices(group).map((piece) => empty().with(side, piece))),
  };
}

export function combinerOf(aggregator: Aggregator, { run, loops }: StepContext): Combiner {
  const synchronous = (closure: Uint8Array): Callback => loops.synchronous(run.callback(closure));
  switch (aggregator.kind) {
    case "group":
      return GROUP;
    case "first":
      return { create: (value) => value, add: (first) => first, merge: (first) => first };
    case "count":
      return { create: () => 1, add: (count) => (count as number) + 1, merge: (a, b) => (a as number) + (b as number) };
    case "reduce": {
      const merge = synchronous(aggregator.merge);
      return { create: (value) => value, add: merge, merge };
    }
    case "fold": {
      const [add, merge] = [synchronous(aggregator.add), synchronous(aggregator.merge)];
      const zero = copier(aggregator.zero, run.space);
      return { create: (value) => add(zero(), value), add, merge };
    }
    case "combine": {
      const create = run.callback(aggregator.create);
      return {
        create: (value) => usableResult(create(value)),
        add: synchronous(aggregator.add),
        merge: synchronous(aggregator.merge),
      };
    }
  }
}
