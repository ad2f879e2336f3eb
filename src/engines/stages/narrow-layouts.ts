/** The layouts of sources, and of operations that need no shuffle. */
import { listFiles, type InputFile } from "../../io/paths.js";
import { planSplits } from "../../io/splits.js";
import { SparkError } from "../../plan/errors.js";
import type { Operation } from "../../plan/nodes.js";
import { formatBytes, plural, type Settings } from "../../plan/settings.js";
import type { Input, Slice } from "../../plan/task.js";
import { allOf, sum, type Dataset, type Layout } from "./dataset.js";
import { Measurement } from "./measurement.js";
import type { Planning } from "./planner.js";
import { concatenated } from "./slice-builder.js";

type Of<Kind> = Operation & { kind: Kind };

const leaf = (input: Input): Slice => ({ input, calls: [] });
/** Where the `index`th of `parts` even shares of `total` starts, as Spark divides. */
const shareStart = (index: number, parts: number, total: number): number =>
  Number((BigInt(index) * BigInt(total)) / BigInt(parts));
const totalBytes = (datasets: Dataset[]): number => sum(datasets.map((dataset) => dataset.bytes));

export function filesLayout(
  { paths, folder, format, minPartitions, remote }: Of<"files">,
  settings: Settings,
  files: InputFile[] = remote?.files ?? listFiles(paths, folder),
): Layout {
  const options = {
    splittable: format === "lines",
    minPartitions,
    cores: settings.cores,
    maxBytes: settings.maxSplitBytes,
  };
  const listed = new Map(remote?.files.map((file) => [file.path, file]));
  const partitions = planSplits(files, options).map((splits) =>
    splits.map((split) => ({ ...listed.get(split.path), ...split })),
  );
  const bytes = sum(files.map(({ size }) => size));
  const isPacked = partitions.some((splits) => splits.length > 1);
  return {
    count: partitions.length,
    partitioning: null,
    bytes,
    choices: isPacked
      ? [`${files.length} files (${formatBytes(bytes)}) packed into ${plural(partitions.length, "partition")}`]
      : [],
    slice: (index) => leaf({ kind: "files", format, splits: partitions[index], system: remote?.system }),
  };
}

export function tableFilesLayout({ files, reader }: Of<"tableFiles">, { cores, maxSplitBytes }: Settings): Layout {
  const partitions = planSplits(files, {
    splittable: reader.isSplittable,
    minPartitions: null,
    cores,
    maxBytes: maxSplitBytes,
  });
  const positions = new Map(files.map(({ path }, i) => [path, i]));
  return {
    count: partitions.length,
    partitioning: null,
    bytes: sum(files.map(({ size }) => size)),
    slice: (i) =>
      leaf({
        kind: "tableFiles",
        reader,
        splits: partitions[i],
        numbers: partitions[i].map(({ path }) => positions.get(path)!),
      }),
  };
}

export const detectedFilesLayout = ({ partitions, reader }: Of<"detectedFiles">): Layout => ({
  count: partitions.length,
  partitioning: null,
  bytes: sum(partitions.flat().map(({ start, end }) => end - start)),
  slice: (index) => leaf({ kind: "detectedFiles", reader, splits: partitions[index] }),
});

export const queryLayout = ({ query }: Of<"query">): Layout => ({
  count: 1,
  partitioning: null,
  bytes: 0,
  slice: () => leaf({ kind: "query", query }),
});

export const queryLinesLayout = ({ path, partitions }: Of<"queryLines">): Layout => ({
  count: partitions.length,
  partitioning: null,
  bytes: sum(partitions.flat().map(({ length }) => length)),
  slice: (index) => leaf({ kind: "queryLines", path, blocks: partitions[index] }),
});

export function collectionLayout({ partitions }: Of<"collection">): Layout {
  const bytes = sum(partitions.flatMap(({ blocks }) => blocks.map((block) => block.length)));
  return {
    count: partitions.length,
    partitioning: null,
    bytes,
    slice: (i) => leaf({ kind: "records", records: partitions[i] }),
  };
}

export function rangeLayout({ start, step, count, partitions }: Of<"range">): Layout {
  const boundary = (index: number): number => shareStart(index, partitions, count);
  return {
    count: partitions,
    partitioning: null,
    bytes: count * Float64Array.BYTES_PER_ELEMENT,
    slice: (index) => leaf({ kind: "range", start, step, from: boundary(index), to: boundary(index + 1) }),
  };
}

/** How many records come before each partition. The last partition needn't be counted. */
function offsetsOf({ site, parents: [parent] }: Dataset, planning: Planning): Promise<Measurement<number[]>> {
  const source = parent.withSteps(site);
  const spec = { name: site.operator, site, source, sink: { kind: "discard" } } as const;
  return new Measurement(spec, source.count - 1, (results) => {
    const offsets = [0];
    for (const { success } of results) offsets.push(offsets.at(-1)! + success.records);
    return offsets;
  }).take(planning);
}

export async function stepLayout(
  dataset: Dataset,
  { step, keepsPartitioning }: Of<"step">,
  planning: Planning,
): Promise<Layout> {
  const { parents, site } = dataset;
  const counts = parents.map((parent) => parent.layout!.count);
  const [count] = counts;
  if (counts.some((other) => other !== count))
    throw new SparkError(`Can't zip RDDs with unequal numbers of partitions: ${counts.join(" and ")}.`);
  const offsets = step.op === "zipWithIndex" && count > 1 ? await offsetsOf(dataset, planning) : null;
  return {
    count,
    partitioning: keepsPartitioning ? parents[0].layout!.partitioning : null,
    bytes: totalBytes(parents),
    slice(index, builder) {
      const call = builder.call(step, site, index, count, offsets ? builder.measured(offsets)[index] : 0);
      if (parents.length > 1)
        return leaf({ kind: "zip", call, slices: parents.map((parent) => builder.slice(parent, index)) });
      const slice = builder.slice(parents[0], index);
      slice.calls.push(call);
      return slice;
    },
  };
}

export function unionLayout({ parents }: Dataset): Layout {
  const bytes = totalBytes(parents);
  const layouts = parents.map((parent) => parent.layout!);
  const partitioning = layouts[0]?.partitioning ?? null;
  // As in Spark, datasets that are partitioned alike are merged partition by partition.
  if (partitioning && layouts.every((layout) => layout.partitioning?.id === partitioning.id)) {
    const slice: Layout["slice"] = (index, builder) =>
      concatenated(parents.map((parent) => builder.slice(parent, index)));
    return { count: layouts[0].count, partitioning, bytes, slice };
  }
  return {
    count: sum(layouts.map(({ count }) => count)),
    partitioning: null,
    bytes,
    slice(index, builder) {
      let at = 0;
      for (; index >= layouts[at].count; at++) index -= layouts[at].count;
      return builder.slice(parents[at], index);
    },
  };
}

export function cartesianLayout({ parents: [a, b] }: Dataset): Layout {
  const columns = b.layout!.count;
  return {
    count: a.layout!.count * columns,
    partitioning: null,
    bytes: Math.min(Number.MAX_SAFE_INTEGER, a.bytes * b.bytes),
    slice: (index, builder) =>
      leaf({
        kind: "cartesian",
        left: builder.slice(a, Math.floor(index / columns)),
        right: builder.slice(b, index % columns),
      }),
  };
}

export function coalesceLayout({ parents: [parent] }: Dataset, { partitions }: Of<"coalesce">): Layout {
  const total = parent.layout!.count;
  const count = Math.min(partitions, total);
  return {
    count,
    partitioning: null,
    bytes: parent.bytes,
    slice(index, builder) {
      const first = shareStart(index, count, total);
      return concatenated(
        allOf(shareStart(index + 1, count, total) - first).map((i) => builder.slice(parent, first + i)),
      );
    },
  };
}
