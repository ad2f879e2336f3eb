import { randomBytes } from "node:crypto";
import { Dataset, RDD, SparkError, TaskContext } from "sparkts";
import { asCall, checkedOptions, shortened } from "sparkts/plugin";
import { BulkWriter, type Pending } from "./bulk.js";
import { request, serverOf, toJson, type Server } from "./client.js";
import { OPTION_KINDS, type EsOptions } from "./options.js";
import { MAX_LISTED, type EsSaveResult } from "./result.js";

export interface EsSaveOptions<T> extends EsOptions {
  /** The field that is each document's id, or a function that gives it. */
  id?: string | ((record: T) => string | number | bigint);
  /** Documents in one request, which also ends at 5 MB. The default is 1,000. */
  batchSize?: number;
  /** What follows once the other documents are saved, if some were rejected: an error (the default), or a result that lists them. */
  rejected?: "error" | "return";
}

const BATCH_LENGTH = 5 * 1024 * 1024;
const MAX_ID_BYTES = 512;

/** Without ids of the user's, a retried task makes the same ones again from `prefix`, and so adds no document twice. */
async function savePartition<T>(
  server: Server,
  index: string,
  { id: idOf, batchSize = 1000 }: Pick<EsSaveOptions<T>, "id" | "batchSize">,
  prefix: string,
  records: Iterable<T>,
): Promise<EsSaveResult> {
  let position = 0;
  const idFor = (record: T): string => {
    if (idOf === undefined) return `${prefix}-${position++}`;
    const id = typeof idOf === "function" ? idOf(record) : (record as Record<string, unknown>)[idOf];
    return /string|number|bigint/.test(typeof id) && !Number.isNaN(id) ? String(id) : "";
  };
  const client = server.connect();
  const writer = new BulkWriter(server, client, index, idOf === undefined && TaskContext.get()!.attemptNumber() === 0);
  const batch: Pending[] = [];
  let length = 0;
  try {
    for (const record of records) {
      if (typeof record !== "object" || record === null || Array.isArray(record))
        throw new SparkError("saveToEs needs objects. Make them first, as in map(([key, n]) => ({ key, n })).");
      const pending = { id: idFor(record), document: "" };
      try {
        pending.document = toJson(record);
        if (pending.id === "" || Buffer.byteLength(pending.id) > MAX_ID_BYTES)
          throw new SparkError(`its id must be a number, or text of 1 to ${MAX_ID_BYTES} bytes`);
      } catch (error) {
        writer.reject(pending, (error as Error).message);
        continue;
      }
      batch.push(pending);
      length += pending.document.length;
      if (batch.length < batchSize && length < BATCH_LENGTH) continue;
      await writer.send(batch.splice(0));
      length = 0;
    }
    await writer.send(batch);
    if (writer.result.saved > 0) await request(server, () => client.indices.refresh({ index }));
  } finally {
    await client.close();
  }
  return writer.result;
}

/**
 * Saves each record as a document, in bulk from every partition, and makes them searchable.
 * @example
 * saveToEs(counts.map(([size, n]) => ({ size, n })), "sizes", { id: "size" });
 */
export function saveToEs<T extends object>(
  data: RDD<T> | Dataset<T>,
  index: string,
  options: EsSaveOptions<T> = {},
): EsSaveResult {
  if (!(data instanceof RDD || data instanceof Dataset) || typeof index !== "string" || index === "")
    throw new SparkError(
      'saveToEs needs an RDD or a Dataset and the name of an index, as in saveToEs(rows, "logs", { id: "key" }).',
    );
  const checked = checkedOptions<EsSaveOptions<T>>("saveToEs", options, OPTION_KINDS);
  const server = serverOf(checked);
  const { id, batchSize } = checked;
  const run = randomBytes(6).toString("base64url");
  const parts = asCall("saveToEs", () =>
    (data instanceof Dataset ? data.rdd : data)
      .mapPartitionsWithIndex(async (partition, records) => [
        await savePartition(server, index, { id, batchSize }, `${run}-${partition}`, records),
      ])
      .collect(),
  );
  const total = (key: "saved" | "rejected"): number => parts.reduce((sum, part) => sum + part[key], 0);
  const result = {
    saved: total("saved"),
    rejected: total("rejected"),
    rejections: parts.flatMap((part) => part.rejections).slice(0, MAX_LISTED),
  };
  if (result.rejected === 0 || checked.rejected === "return") return result;
  const listed = result.rejections
    .slice(0, 3)
    .map(({ id, reason, document }) => `\n  ${id || shortened(document, 100)}: ${reason}`);
  const message = `${result.rejected} of ${result.saved + result.rejected} documents for ${index} were rejected, and the rest were saved. { rejected: "return" } lists them.`;
  throw Object.assign(new SparkError(message + listed.join("")), result);
}
