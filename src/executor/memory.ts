import { getHeapStatistics } from "node:v8";
import type { StageDefinition } from "../plan/task.js";

/** Of the memory that is free for a structure: past this share, garbage is collected to see what is really in use… */
const SUSPECT_SHARE = 0.6;
/** …and past this share in use, it must spill. The rest is room for spilling and for the collector. */
const SPILL_SHARE = 0.4;
const MAX_INTERVAL = 4096;

function usedBytes(): number {
  const { used_heap_size, external_memory } = getHeapStatistics();
  return used_heap_size + external_memory;
}

function liveBytes(): number {
  globalThis.gc?.();
  return usedBytes();
}

/** Tells a growing structure when to spill. It measures the heap, since the size of a user's value can't be guessed. */
export class MemoryGauge {
  private records = 0;
  private nextCheck = 1;
  private interval = 16;
  private lastUsed = Infinity;
  /** What was in use after the last spill, and so belongs to something else. */
  private floor = 0;
  private measuredFull = false;

  constructor(private readonly stage: StageDefinition) {}

  /** Call once for each record added. */
  isFull(): boolean {
    return ++this.records >= this.nextCheck && this.check();
  }

  /** Call after spilling, or after finding that nothing can be spilled. */
  reset(): void {
    if (this.measuredFull) this.floor = liveBytes();
    this.measuredFull = false;
    this.records = 0;
    this.nextCheck = 1;
  }

  private check(): boolean {
    const { memoryBytes, spillRecords } = this.stage;
    if (this.records >= spillRecords) return true;
    const used = usedBytes();
    // Large records are measured often, small ones seldom.
    const grewFast = used - this.lastUsed > memoryBytes / 50;
    this.interval = grewFast ? Math.ceil(this.interval / 4) : Math.min(MAX_INTERVAL, this.interval * 2);
    this.nextCheck = Math.min(spillRecords, this.records + this.interval);
    this.lastUsed = used;
    const room = memoryBytes - this.floor;
    if (used < this.floor + room * SUSPECT_SHARE) return false;
    return (this.measuredFull = liveBytes() > this.floor + room * SPILL_SHARE);
  }
}
