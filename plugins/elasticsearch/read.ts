import type { estypes } from "@elastic/elasticsearch";
import { SparkContext, SparkError, TaskContext, type RDD } from "sparkts";
import { asCall, checkedOptions } from "sparkts/plugin";
import { request, serverOf } from "./client.js";
import { OPTION_KINDS, type EsOptions } from "./options.js";

export interface EsReadOptions extends EsOptions {
  /** In the query DSL, such as `{ range: { width: { lt: 200 } } }`; or a query string, such as `"width:<200"`. */
  query?: object | string;
  /** Only these fields of each document. */
  fields?: string[];
  /** By default, one for each core. */
  partitions?: number;
  /** Documents in one response. The default is 1,000. */
  batchSize?: number;
  /** By default, the running one. */
  context?: SparkContext;
}

type Page<T> = estypes.SearchResponse<T>;

const KEEP_ALIVE = "10m";

/**
 * The documents of an index as `[id, document]` pairs. Each partition scrolls through one slice of it.
 * @example
 * esRDD<{ n: number }>("sizes", { query: "n:>10" }).mapValues((size) => size.n).collect();
 */
export function esRDD<T = Record<string, unknown>>(
  index: string,
  options: EsReadOptions = {},
): RDD<[id: string, document: T]> {
  if (typeof index !== "string" || index === "") throw new SparkError("esRDD needs the name of an index.");
  return asCall("esRDD", () => documentsOf<T>(index, checkedOptions<EsReadOptions>("esRDD", options, OPTION_KINDS)));
}

function documentsOf<T>(index: string, options: EsReadOptions): RDD<[id: string, document: T]> {
  const server = serverOf(options);
  const { context: sc = SparkContext.getOrCreate(), fields, batchSize: size = 1000 } = options;
  const { partitions: max = Math.min(sc.defaultParallelism, 1024) } = options;
  const query = typeof options.query === "string" ? { query_string: { query: options.query } } : options.query;
  return sc.range(0, max, 1, max).flatMap(async function* (slice): AsyncGenerator<[string, T]> {
    const client = server.connect();
    let page: Page<T> | undefined;
    TaskContext.get()!.addTaskCompletionListener(async () => {
      if (page?._scroll_id) await client.clearScroll({ scroll_id: page._scroll_id }).catch(() => {});
      await client.close();
    });
    const search = {
      index,
      query,
      size,
      scroll: KEEP_ALIVE,
      sort: ["_doc"],
      _source: fields,
      allow_partial_search_results: false,
    };
    page = await request(server, () =>
      client.search<T>({ ...search, slice: max > 1 ? { id: String(slice), max } : undefined }),
    );
    for (;;) {
      const { hits, _shards: shards, timed_out: isLate, _scroll_id: scroll_id }: Page<T> = page;
      if (isLate || shards.failed > 0)
        throw new SparkError(
          `Elasticsearch at ${server.name} gave only a part of ${index}: ${shards.failures?.[0]?.reason.reason ?? "it timed out"}`,
        );
      if (hits.hits.length === 0) return;
      for (const { _id, _source } of hits.hits) {
        if (!_source) throw new SparkError(`${index} keeps no _source, so its documents can't be read.`);
        yield [_id!, _source];
      }
      // A scroll moves on even if its answer is lost, so asking again would skip documents.
      page = await request(server, () => client.scroll<T>({ scroll_id, scroll: KEEP_ALIVE }), false);
    }
  });
}
