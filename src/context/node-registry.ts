import type { PlanMessage } from "../plan/engine-thread.js";
import { lineageOf, type PlanNode } from "../plan/nodes.js";
import { collectGarbage } from "../rdd/garbage.js";

/** Garbage is collected on purpose after this much has been stored, or after this many jobs that stored something. */
const BYTES_BETWEEN_COLLECTIONS = 256 * 1024 * 1024;
const JOBS_BETWEEN_COLLECTIONS = 100;
/** An idle driver makes no garbage, so a timer collects: soon after a job, then less and less often. */
const FIRST_IDLE_MS = 1000;
const LONGEST_IDLE_MS = 30_000;
/** The timer's collections take at most about this share of the time. */
const IDLE_SHARE = 0.05;

/** Knows which plan nodes an engine has been sent, and tells it when the program can no longer reach one. */
export class NodeRegistry {
  private readonly sent = new Map<number, WeakRef<PlanNode>>();
  private bytes = 0;
  private jobs = 0;
  private timer: NodeJS.Timeout | undefined;
  private collectionMs = 0;

  constructor(private readonly release: (ids: number[]) => void) {}

  /** Calls `post` with the plan. Its nodes count as sent once that returns. */
  send(root: PlanNode, post: (plan: PlanMessage) => void): void {
    if (this.bytes > BYTES_BETWEEN_COLLECTIONS || this.jobs > JOBS_BETWEEN_COLLECTIONS) this.collect();
    const lineage = lineageOf(root);
    const fresh = lineage.filter(({ id }) => !this.sent.has(id));
    post({
      root: root.id,
      fresh: fresh.map(({ id, site, operation, parents }) => ({
        id,
        site,
        operation,
        parents: parents.map((p) => p.id),
      })),
      persisted: lineage.filter((node) => node.persisted).map(({ id }) => id),
      checkpoints: lineage.flatMap(({ id, checkpoint, operation }) =>
        checkpoint && operation.kind !== "checkpoint" ? [[id, checkpoint.folder] as [number, string | null]] : [],
      ),
    });
    for (const node of fresh) {
      this.sent.set(node.id, new WeakRef(node));
      this.finalizer.register(node, node.id);
    }
  }

  checkpointed(id: number): void {
    const node = this.sent.get(id)?.deref();
    if (node) Object.assign(node, { operation: { kind: "checkpoint" }, parents: [] });
  }

  stored(bytes: number): void {
    this.bytes += bytes;
    this.jobs++;
    this.collectAfter(FIRST_IDLE_MS);
  }

  stop(): void {
    clearTimeout(this.timer);
    this.sent.clear();
  }

  private readonly finalizer = new FinalizationRegistry<number>((id) => {
    if (this.sent.delete(id)) this.release([id]);
  });

  private collectAfter(delay: number): void {
    clearTimeout(this.timer);
    const collect = (): void => {
      this.collect();
      if (this.sent.size > 0) this.collectAfter(Math.min(delay * 2, LONGEST_IDLE_MS));
    };
    this.timer = setTimeout(collect, Math.max(delay, this.collectionMs / IDLE_SHARE)).unref();
  }

  private collect(): void {
    const start = performance.now();
    collectGarbage();
    this.collectionMs = performance.now() - start;
    this.bytes = this.jobs = 0;
    const gone = [...this.sent].filter(([, node]) => !node.deref()).map(([id]) => id);
    for (const id of gone) this.sent.delete(id);
    if (gone.length > 0) this.release(gone);
  }
}
