import { randomBytes } from "node:crypto";
import type { Client } from "@elastic/elasticsearch";
import { Dataset, RDD, SparkError } from "sparkts";
import { backOff, isBusy, request, serverOf, toJson, type Server } from "./client.js";
import type { EsOptions } from "./options.js";

export interface EsSaveOptions<T> extends EsOptions {
  /** The field that is each document's id, or a function that gives it. */
  id?: string | ((record: T) => string | number | bigint);
  /** Documents in one request, which also ends at 5 MB. The default is 1,000. */
  batchSize?: number;
  /** What follows once the other documents are saved, if some were rejected: an error (the default), or a result that lists them. */
  rejected?: "error" | "return";
}

export interface Rejection {
  id: string;
  reason: string;
  /** Its first 1,000 characters. */
  document: string;
}

export interface EsSaveResult {
  saved: number;
  rejected: number;
  /** The first 100. */
  rejections: Rejection[];
}

type Pending = Omit<Rejection, "reason">;

const BATCH_LENGTH = 5 * 1024 * 1024;
const MAX_LISTED = 100;

function reject(result: EsSaveResult, { id, document }: Pending, reason: string): void {
  if (result.rejected++ < MAX_LISTED) result.rejections.push({ id, reason, document: document.slice(0, 1000) });
}

/** Every document has an id, so sending it twice does no harm. */
async function send(
  server: Server,
  client: Client,
  index: string,
  batch: Pending[],
  result: EsSaveResult,
): Promise<void> {
  for (let tries = 0; batch.length > 0; tries++) {
    if (tries > 0) await backOff(tries - 1);
    const operations = batch.flatMap(({ id, document }) => [JSON.stringify({ index: { _id: id } }), document]);
    const { items } = await request(server, () => client.bulk({ index, operations }));
    batch = batch.filter((pending, i) => {
      const { status, error } = items[i].index!;
      if (error && isBusy(status) && tries < server.retries) return true;
      if (error) reject(result, pending, `${error.type}: ${error.reason}`);
      else result.saved++;
      return false;
    });
  }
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
  const records = data instanceof Dataset ? data.rdd : data;
  if (!(records instanceof RDD) || typeof index !== "string" || index === "")
    throw new SparkError(
      'saveToEs needs an RDD or a Dataset and the name of an index, as in saveToEs(rows, "logs", { id: "key" }).',
    );
  const server = serverOf(options);
  const { id: idOf, batchSize = 1000 } = options;
  // Without ids of the user's, a retried task makes the same ones again, and so adds no document twice.
  const run = randomBytes(6).toString("base64url");
  const parts = records
    .mapPartitionsWithIndex(async (partition, own) => {
      const result: EsSaveResult = { saved: 0, rejected: 0, rejections: [] };
      const client = server.connect();
      const batch: Pending[] = [];
      let [position, length] = [0, 0];
      try {
        for (const record of own) {
          if (typeof record !== "object" || record === null || Array.isArray(record))
            throw new SparkError("saveToEs needs objects. Make them first, as in map(([key, n]) => ({ key, n })).");
          const id =
            typeof idOf === "function"
              ? idOf(record)
              : idOf === undefined
                ? `${run}-${partition}-${position++}`
                : (record as Record<string, unknown>)[idOf];
          const pending = { id: /string|number|bigint/.test(typeof id) ? String(id) : "", document: "" };
          try {
            pending.document = toJson(record);
            if (pending.id === "" || Buffer.byteLength(pending.id) > 512)
              throw new SparkError("its id must be a number, or text of 1 to 512 bytes");
          } catch (error) {
            reject(result, pending, (error as Error).message);
            continue;
          }
          if (batch.push(pending) < batchSize && (length += pending.document.length) < BATCH_LENGTH) continue;
          await send(server, client, index, batch.splice(0), result);
          length = 0;
        }
        await send(server, client, index, batch, result);
        if (result.saved > 0) await request(server, () => client.indices.refresh({ index }));
      } finally {
        await client.close();
      }
      return [result];
    })
    .collect();
  const total = (key: "saved" | "rejected"): number => parts.reduce((sum, part) => sum + part[key], 0);
  const result = {
    saved: total("saved"),
    rejected: total("rejected"),
    rejections: parts.flatMap((part) => part.rejections).slice(0, MAX_LISTED),
  };
  if (result.rejected === 0 || options.rejected === "return") return result;
  const listed = result.rejections
    .slice(0, 3)
    .map(({ id, reason, document }) => `\n  ${id || document.slice(0, 100)}: ${reason}`);
  const message = `${result.rejected} of ${result.saved + result.rejected} documents for ${index} were rejected, and the rest were saved. { rejected: "return" } lists them.`;
  throw Object.assign(new SparkError(message + listed.join("")), result);
}
