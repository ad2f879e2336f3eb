const seeds = new WeakMap<object, number>();

/** A random number that stays with an expression or a relation. A sum of a few is still a safe integer. */
export function seedFor(owner: object): number {
  if (!seeds.has(owner)) seeds.set(owner, Math.floor(Math.random() * 2 ** 51));
  return seeds.get(owner)!;
}
