/**
 * A callback may give other records each time it runs, so a lost file that is computed again may come out different.
 * Whatever was computed from the lost one must then not be mixed with what is computed from the new one.
 */

let revision = 0;

/** Goes up whenever an edition may have become outdated. Without a fault it never does. */
export const currentRevision = (): number => revision;

/** One computation of something: a stored partition, a task's result, or a measurement. */
export class Edition {
  private isSuperseded = false;
  private checkedAt = 0;

  /** `sources` are the editions that it was computed from. */
  constructor(private sources: Edition[] = []) {}

  /** Whether it, or anything that it was computed from, has since come out different. */
  get isOutdated(): boolean {
    // Lineages can be too deep for recursion. An edition is met twice: before its sources, and after them.
    const stack: [edition: Edition, isAfter: boolean][] = [[this, false]];
    for (let next = stack.pop(); next; next = stack.pop()) {
      const [edition, isAfter] = next;
      if (isAfter) edition.isSuperseded ||= edition.sources.some(({ isSuperseded }) => isSuperseded);
      if (edition.checkedAt === revision) continue;
      edition.checkedAt = revision;
      stack.push([edition, true]);
      for (const source of edition.sources) stack.push([source, false]);
    }
    return this.isSuperseded;
  }

  supersede(): void {
    this.isSuperseded = true;
    this.sources = [];
    revision++;
  }

  /** Another computation gave the same bytes, so this one holds for as long as that one does. */
  follow(twin: Edition): void {
    this.sources = [twin];
    revision++;
  }
}
