/** Edits that turn one sequence into another; with `swaps`, exchanging two neighbours is one edit. */
export function editDistance(a: ArrayLike<string>, b: ArrayLike<string>, swaps = false): number {
  let before: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(previous[j] + 1, row[j - 1] + 1, previous[j - 1] + Number(a[i - 1] !== b[j - 1]));
      if (swaps && i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1])
        row[j] = Math.min(row[j], before[j - 2] + 1);
    }
    [before, previous] = [previous, row];
  }
  return previous[b.length];
}

/** The candidates that are most like `name`, nearest first, and at most `edits` away from it. */
export function nearest(name: string, candidates: Iterable<string>, count = 3, edits = Infinity): string[] {
  return [...new Set(candidates)]
    .map((candidate) => ({ candidate, distance: editDistance(name.toLowerCase(), candidate.toLowerCase(), true) }))
    .filter(({ distance }) => distance <= edits)
    .sort((a, b) => a.distance - b.distance)
    .slice(0, count)
    .map(({ candidate }) => candidate);
}

/** A sentence to add to a message, with a space before it; nothing if there are no names. */
export function didYouMean(names: string[]): string {
  if (names.length === 0) return "";
  return ` Did you mean ${names.length > 1 ? `${names.slice(0, -1).join(", ")} or ` : ""}${names.at(-1)}?`;
}
