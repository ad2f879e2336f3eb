/** A plugin's file system as the driver uses it. The driver can't wait for a promise, so each request is a job. */
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import type { FileSystem, ListedFile } from "../plan/file-system.js";
import { asCall } from "../rdd/call-site.js";
import type { Listed } from "./remote-listing.js";
import type { SparkContext } from "./spark-context.js";

const asListed = (file: string | ListedFile): Listed => (typeof file === "string" ? { url: file } : file);

export class RemoteStore {
  constructor(
    private readonly sc: SparkContext,
    readonly system: FileSystem,
    /** What errors and the panel call its jobs. */
    private readonly operation: string,
  ) {}

  list(prefix: string): Listed[] {
    const { system } = this;
    return this.job([prefix], (start) => system.list(start))
      .flat()
      .map(asListed);
  }

  /** For prefixes that the user didn't name, and may have no right to list. */
  listIfAllowed(prefixes: string[]): Listed[] {
    const { system } = this;
    const list = async (prefix: string): Promise<(string | ListedFile)[]> => system.list(prefix);
    return this.job([prefixes], (all) => Promise.all(all.map((prefix) => list(prefix).catch(() => []))))
      .flat(2)
      .map(asListed);
  }

  texts(urls: string[]): string[] {
    const { system } = this;
    return this.job(urls, async (url) => text(Readable.from(await system.read(url))));
  }

  each<T extends string | object>(items: T[], action: (item: T) => void | Promise<void>): void {
    this.job(items, async (item) => void (await action(item)));
  }

  remove(urls: string[]): void {
    const { system } = this;
    this.each(urls, (url) => system.remove!(url));
  }

  writeEmpty(url: string): void {
    const { system } = this;
    this.each([url], (target) => system.write!(target, (async function* () {})()));
  }

  private job<T, R>(items: T[], work: (item: T) => R | Promise<R>): R[] {
    if (items.length === 0) return [];
    const partitions = Math.min(items.length, this.sc.defaultParallelism);
    return asCall(this.operation, () => this.sc.parallelize(items, partitions).map(work).collect());
  }
}
