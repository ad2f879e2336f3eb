/** Sends one task's documents, in bulk. Every document has an id, so sending it twice does no harm. */
import { isDeepStrictEqual } from "node:util";
import type { Client, estypes } from "@elastic/elasticsearch";
import { shortened } from "sparkts/plugin";
import { backOff, fromJson, isBusy, request, type Server } from "./client.js";
import { MAX_LISTED, type EsSaveResult } from "./result.js";

export interface Pending {
  id: string;
  document: string;
}

interface Answered extends Pending {
  item: estypes.BulkResponseItem;
}

const MAX_DOCUMENT = 1000;
const CONFLICT = 409;

const needsCreate = ({ error }: estypes.BulkResponseItem): boolean =>
  error?.reason?.includes("op_type of create") ?? false;

export class BulkWriter {
  readonly result: EsSaveResult = { saved: 0, rejected: 0, rejections: [] };
  /** A data stream takes only `create`. Its refusal tells that it is one, even if it doesn't exist until then. */
  private operation: "index" | "create" = "index";

  /** `ownsIds` says that nobody else, not even an earlier attempt, can have used the documents' ids. */
  constructor(
    private readonly server: Server,
    private readonly client: Client,
    private readonly index: string,
    private readonly ownsIds: boolean,
  ) {}

  reject({ id, document }: Pending, reason: string): void {
    if (this.result.rejected++ < MAX_LISTED)
      this.result.rejections.push({ id, reason, document: shortened(document, MAX_DOCUMENT) });
  }

  async send(batch: Pending[], tries = 0): Promise<void> {
    if (batch.length === 0) return;
    const { server, client, index, operation } = this;
    const operations = batch.flatMap(({ id, document }) => [JSON.stringify({ [operation]: { _id: id } }), document]);
    const { items } = await request(server, () => client.bulk({ index, operations }));
    const toCreate: Pending[] = [];
    const toRepeat: Pending[] = [];
    const taken: Answered[] = [];
    for (const [i, pending] of batch.entries()) {
      const item = items[i][operation] ?? items[i].index!;
      const isTaken = operation === "create" && item.status === CONFLICT;
      if (!item.error || (isTaken && this.ownsIds)) this.result.saved++;
      else if (isTaken) taken.push({ ...pending, item });
      else if (operation === "index" && needsCreate(item)) toCreate.push(pending);
      else if (isBusy(item.status) && tries < server.retries) toRepeat.push(pending);
      else this.reject(pending, `${item.error.type}: ${item.error.reason}`);
    }
    if (taken.length > 0) await this.compare(taken);
    if (toCreate.length > 0) this.operation = "create";
    await this.send(toCreate, tries);
    if (toRepeat.length > 0) await backOff(tries);
    await this.send(toRepeat, tries + 1);
  }

  /** A document whose id is taken counts as saved if the data stream has that very document. */
  private async compare(taken: Answered[]): Promise<void> {
    const wanted = taken.map(({ id, item }) => ({ _index: item._index, _id: id }));
    const { docs } = await request(this.server, () => this.client.mget({ docs: wanted }));
    for (const [i, pending] of taken.entries()) {
      const found = docs[i];
      if ("_source" in found && isDeepStrictEqual(found._source, fromJson(pending.document))) this.result.saved++;
      else this.reject(pending, "the data stream has another document with this id, and can't replace one");
    }
  }
}
