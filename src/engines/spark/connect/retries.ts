import { setTimeout as sleep } from "node:timers/promises";

export const RETRY_MS = 200;
/** As in Spark's own clients. */
const MAX_ASKED_DELAY_MS = 10 * 60_000;

/** Decides how long one request goes on being tried. */
export class Retries {
  private firstFailure: number | null = null;

  constructor(private readonly patience: number) {}

  /** The request has got somewhere, so its next failure is a first one. */
  reset(): void {
    this.firstFailure = null;
  }

  /** Waits before another try, for as long as the server has asked if it has. False if it is time to give up. */
  async wait(askedDelay: number | null, signal?: AbortSignal): Promise<boolean> {
    this.firstFailure ??= Date.now();
    if (Date.now() - this.firstFailure >= this.patience) return false;
    const delay = Math.max(RETRY_MS, Math.min(askedDelay ?? 0, MAX_ASKED_DELAY_MS));
    await sleep(delay, null, { signal }).catch(() => signal?.throwIfAborted());
    return true;
  }
}
