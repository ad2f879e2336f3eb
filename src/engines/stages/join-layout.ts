/** Chooses how to join: in place, by broadcast, or by shuffle, perhaps with the large side filtered first. */
import type { Operation } from "../../plan/nodes.js";
import { formatBytes, type Settings } from "../../plan/settings.js";
import type { JoinType, Step } from "../../plan/steps.js";
import type { Slice } from "../../plan/task.js";
import { allOf, sum, type Dataset, type Layout, type Partitioning, type PlannedStep, type Shuffle } from "./dataset.js";
import { Measurement } from "./measurement.js";
import { defaultPartitioning, requestedPartitioning, sizingChoice, SPREAD, spreadFor } from "./partitioning.js";
import type { Planning } from "./planner.js";
import type { StageSpec } from "./scheduler.js";
import { NO_SHUFFLE, unitsOf } from "./shuffle-layouts.js";
import { concatenated } from "./slice-builder.js";

type Side = 0 | 1;

/** The sides whose unmatched records are dropped. Only those can be looked up in a table, or filtered by key. */
const OPTIONAL_SIDES: Record<JoinType, Side[]> = {
  inner: [1, 0],
  left: [1],
  right: [0],
  subtract: [1],
  full: [],
  cogroup: [],
};
const SIDE_NAMES = ["left", "right"];

/** Heap taken by a hash table, at worst: for each encoded byte, and for each record. A third of memory may go to it. */
const HEAP_PER_BYTE = 4;
const HEAP_PER_RECORD = 150;
const fitsInMemory = (bytes: number, records: number, { executorMemory }: Settings): boolean =>
  bytes * HEAP_PER_BYTE + records * HEAP_PER_RECORD <= executorMemory / 3;

/** A side must be this many times larger than the other for a key filter to pay for its extra stage. */
const FILTER_RATIO = 4;
/** At 12 bits for each key, about one unmatched record in 150 gets through. */
const FILTER_BYTES_PER_KEY = 1.5;

/** An existing partitioning is kept unless it has far too few partitions for the other sides. */
function reusablePartitioning(sides: Dataset[], { shufflePartitionBytes }: Settings): Partitioning | null {
  const bySize = sides.toSorted((a, b) => b.bytes - a.bytes);
  const usable = ({ layout }: Dataset, rank: number): boolean =>
    layout!.partitioning !== null && (rank === 0 || bySize[0].bytes / layout!.count <= 8 * shufflePartitionBytes);
  return bySize.find(usable)?.layout!.partitioning ?? null;
}

function broadcastLayout(dataset: Dataset, type: JoinType, small: Side, shuffle: Shuffle): Layout {
  const large = dataset.parents[1 - small];
  const { count, partitioning } = large.layout!;
  const step: Step = { op: "join", type, hashed: small };
  return {
    count,
    partitioning,
    bytes: large.bytes + shuffle.bytes,
    shuffled: [small === 0, small === 1],
    choices: [`broadcast of the ${SIDE_NAMES[small]} side (${formatBytes(shuffle.bytes)})`],
    slice(index, builder) {
      const slices = [builder.slice(large, index), builder.mapOutputs(shuffle)];
      if (small === 0) slices.reverse();
      return { input: { kind: "zip", slices, call: builder.call(step, dataset.site, index, count) }, calls: [] };
    },
  };
}

function keyFilterOf({ site }: Dataset, shuffle: Shuffle, planning: Planning): Promise<Measurement<Step>> {
  const bytes = Math.ceil(shuffle.records * FILTER_BYTES_PER_KEY) + 64;
  const count = Math.min(planning.settings.cores, shuffle.source.count);
  const maps = (index: number): number[] => allOf(shuffle.source.count).filter((map) => map % count === index);
  const spec: StageSpec = {
    name: `${site.operator} (key filter)`,
    site,
    source: { count, slice: (index, builder) => builder.mapOutputs(shuffle, maps(index)) },
    sink: { kind: "keyFilter", bytes },
  };
  return new Measurement<Step>(spec, count, (results) => {
    const filter = new Uint8Array(bytes);
    for (const { blocks } of results) blocks[0].forEach((bits, at) => (filter[at] |= bits));
    return { op: "filterByKeys", filter };
  }).take(planning);
}

/** The optional side, if any, that is small enough in every unit of work to be held in a table. */
function hashedSide(
  type: JoinType,
  shuffles: (Shuffle | null)[],
  units: number[][][],
  settings: Settings,
): Side | null {
  const candidates = OPTIONAL_SIDES[type].filter((side) => {
    const shuffle = shuffles[side];
    if (!shuffle) return false;
    const sizes = shuffle.bucketSizes();
    const largest = units.flat().reduce((most, unit) => Math.max(most, sum(unit.map((bucket) => sizes[bucket]))), 0);
    return fitsInMemory(largest, (shuffle.records * largest) / (sum(sizes) || 1), settings);
  });
  return candidates.sort((a, b) => shuffles[a]!.bytes - shuffles[b]!.bytes)[0] ?? null;
}

export async function joinLayout(
  dataset: Dataset,
  operation: Operation & { kind: "join" },
  planning: Planning,
): Promise<Layout> {
  const { type } = operation;
  const { settings } = planning;
  const sides = dataset.parents.slice(0, operation.sides);
  const requested = await requestedPartitioning(dataset, operation.partitioner, planning);
  const fixed = requested ?? reusablePartitioning(sides, settings) ?? defaultPartitioning(settings);
  const moves = sides.map(({ layout }) => !fixed || layout!.partitioning?.id !== fixed.id);
  // An earlier try may have had other estimates, and begun a shuffle for another partitioning.
  const roleOf = (side: number): string => `${side} ${fixed?.id}`;
  const write = async (side: number, ...steps: PlannedStep[]): Promise<Shuffle> => {
    const shuffle = dataset.shuffle(roleOf(side), sides[side], fixed?.routing ?? SPREAD, ...steps);
    await planning.write(shuffle);
    return shuffle;
  };

  // Sizes are only estimates until a side has been written, so the side that looks smallest is written first.
  const order = allOf(sides.length).sort((a, b) => sides[a].bytes - sides[b].bytes || b - a);
  const small = order.find((side) => OPTIONAL_SIDES[type].includes(side as Side)) as Side | undefined;
  if (!requested && small !== undefined && moves.includes(true) && settings.broadcastThreshold >= 0) {
    if ((moves[small] && small === order[0]) || sides[small].bytes <= FILTER_RATIO * settings.broadcastThreshold) {
      const shuffle = await write(small);
      if (shuffle.bytes <= settings.broadcastThreshold && fitsInMemory(shuffle.bytes, shuffle.records, settings))
        return broadcastLayout(dataset, type, small, shuffle);
    }
  }

  const choices: string[] = [];
  const shuffles: (Shuffle | null)[] = sides.map(() => null);
  for (const side of order.filter((candidate) => moves[candidate])) {
    const steps: PlannedStep[] = [];
    const { bytes } = sides[side];
    const isLarge = (other: number): boolean => bytes > Math.max(FILTER_RATIO * other, settings.broadcastThreshold);
    const mayFilter =
      OPTIONAL_SIDES[type].includes(side as Side) && side !== order[0] && !dataset.knownShuffle(roleOf(side));
    // A side that stays in place is written out too when it is small, since that is how its keys are gathered.
    const other = mayFilter && (shuffles[1 - side] ?? (isLarge(sides[1 - side].bytes) && (await write(1 - side))));
    if (other && isLarge(other.bytes) && other.records * FILTER_BYTES_PER_KEY <= settings.executorMemory / 16) {
      steps.push(await keyFilterOf(dataset, other, planning));
      choices.push(`${SIDE_NAMES[side]} side filtered by the ${SIDE_NAMES[1 - side]} side's keys before its shuffle`);
    }
    shuffles[side] = await write(side, ...steps);
  }

  const bytes = sum(sides.map((side, i) => shuffles[i]?.bytes ?? side.bytes));
  const partitioning = fixed ?? spreadFor(bytes, settings);
  const count = partitioning.groups.length;
  const sizes = shuffles.map((shuffle) => shuffle?.bucketSizes() ?? []);
  const units = fixed
    ? partitioning.groups.map((buckets) => [buckets])
    : unitsOf(
        partitioning,
        allOf(SPREAD.buckets).map((bucket) => sum(sizes.map((side) => side[bucket]))),
      );
  if (!fixed) choices.push(sizingChoice(count, bytes));
  if (!moves.includes(true)) choices.push(NO_SHUFFLE);
  else if (moves.includes(false)) choices.push("one side is already partitioned, and stays in place");
  const step: Step = { op: "join", type, hashed: hashedSide(type, shuffles, units, settings) };
  // A side that was written out for its keys is read from there, since computing it again might give other keys.
  const inputs = shuffles.map((shuffle, side) => shuffle ?? dataset.knownShuffle(roleOf(side)));
  return {
    ...{ count, partitioning, bytes, choices, shuffled: moves },
    slice(index, builder) {
      const join = (unit: number[]): Slice => {
        const slices = inputs.map((shuffle, i) =>
          shuffle ? builder.buckets(shuffle, unit) : builder.slice(sides[i], index),
        );
        return { input: { kind: "zip", slices, call: builder.call(step, dataset.site, index, count) }, calls: [] };
      };
      return concatenated(units[index].map(join));
    },
  };
}
