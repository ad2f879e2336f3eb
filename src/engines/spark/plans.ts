/** Small builders of Spark Connect's relations. Expressions in them are Spark SQL that we wrote ourselves. */
export type Message = Record<string, unknown>;

export const expression = (text: string): Message => ({ expressionString: { expression: text } });

export const project = (input: object, ...items: string[]): Message => ({
  project: { input, expressions: items.map(expression) },
});

export const filter = (input: object, condition: string): Message => ({
  filter: { input, condition: expression(condition) },
});

export const renamed = (input: object, columnNames: string[]): Message => ({ toDf: { input, columnNames } });

export const range = (end: number, numPartitions: number): Message => ({
  range: { start: 0, end, step: 1, numPartitions },
});

/** Balanced, since the server limits how deep a plan may be. */
export function union(inputs: Message[]): Message {
  if (inputs.length === 1) return inputs[0];
  const half = inputs.length >> 1;
  return {
    setOp: {
      leftInput: union(inputs.slice(0, half)),
      rightInput: union(inputs.slice(half)),
      setOpType: "SET_OP_TYPE_UNION",
      isAll: true,
    },
  };
}

export const read = (
  format: string,
  paths: string[],
  options: Record<string, string> = {},
  schema?: string,
): Message => ({
  read: { dataSource: { format, paths, options, schema } },
});

/** A constant of whole numbers, of any size, which Spark parses once. */
export const constant = (value: unknown, type: string): string => `from_json('${JSON.stringify(value)}', '${type}')`;

/** Spark's hash of an INT: Murmur3, with the seed 42. */
function sparkHash(value: number): number {
  const rotated = (bits: number, by: number): number => (bits << by) | (bits >>> (32 - by));
  let hash = 42 ^ Math.imul(rotated(Math.imul(value, 0xcc9e2d51), 15), 0x1b873593);
  hash = (Math.imul(rotated(hash, 13), 5) + 0xe6546b64) ^ 4;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/** Puts each row in the partition that `position` gives. Spark 4.0 can only hash, so this finds a number that hashes to each. */
export function placed(input: object, position: string, numPartitions: number): Message {
  const keys = new Array<number>(numPartitions);
  for (let key = 0, missing = numPartitions; missing > 0; key++) {
    const partition = ((sparkHash(key) % numPartitions) + numPartitions) % numPartitions;
    if (keys[partition] === undefined) [keys[partition], missing] = [key, missing - 1];
  }
  const partitionExprs = [expression(`${constant(keys, "array<int>")}[cast(${position} as int)]`)];
  return { repartitionByExpression: { input, partitionExprs, numPartitions } };
}

export function sortedWithin(input: object, column: string): Message {
  const order = [
    { child: expression(column), direction: "SORT_DIRECTION_ASCENDING", nullOrdering: "SORT_NULLS_FIRST" },
  ];
  return { sort: { input, order, isGlobal: false } };
}
