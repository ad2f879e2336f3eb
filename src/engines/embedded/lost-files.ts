/** What one job does about temporary files that its tasks found missing or damaged. */
import { closeSync, openSync, readSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { unlessLost } from "../../io/checked-files.js";
import { checkedContent } from "../../io/checksum.js";
import type { BlockFile } from "../../plan/task.js";
import type { StoredPartitions } from "../stages/stored-partitions.js";

function hasWholeBlocks({ file, index }: BlockFile): boolean {
  if (index.length === 0) return true;
  const fd = openSync(file, "r");
  try {
    for (let i = 0; i < index.length; i += 3) {
      const block = Buffer.allocUnsafe(index[i + 2]);
      if (readSync(fd, block, 0, block.length, index[i + 1]) < block.length || !checkedContent(block)) return false;
    }
    return true;
  } finally {
    closeSync(fd);
  }
}

/**
 * Forgets the files that tasks have named, and any others in the same stores that are no longer whole. A task stops
 * at the first bad file, so finding the others by running it would take an attempt for each.
 */
export async function forgetLostFiles(
  stores: Iterable<StoredPartitions>,
  named: Set<string>,
  signal: AbortSignal,
): Promise<void> {
  for (const store of stores) {
    for (const [partition, written] of store.files) {
      if (named.has(written.file) || !unlessLost(() => hasWholeBlocks(written))) store.forget(partition);
      await setImmediate();
      if (signal.aborted) return;
    }
  }
}
