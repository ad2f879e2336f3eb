/** The built-in types that can travel: how each is saved as a list of values and made again. */
import { types } from "node:util";
import { deserialize, serialize } from "node:v8";
import { prototypeOf } from "./realms.js";
import { isValueMap, valueMap } from "./value-map.js";

/** Bytes that the graph stores as they are. */
export class RawBytes {
  constructor(readonly bytes: Uint8Array) {}
}

export interface Builtin<T = never> {
  matches(value: object): boolean;
  save(value: T): unknown[];
  /** Containers are made empty and filled later, since they may contain themselves. The rest get their contents. */
  create(contents: never[]): object;
  fill?(target: T, contents: unknown[]): void;
  /** Which own properties travel beside the contents; all of them, if absent. */
  keeps?: (key: string | symbol) => boolean;
}

const none = (): boolean => false;
const isIndex = (key: string | symbol): boolean => typeof key === "string" && /^(0|[1-9]\d*)$/.test(key);

function mapType(matches: (value: object) => boolean, create: () => object): Builtin<Map<unknown, unknown>> {
  return {
    matches,
    create,
    save(map) {
      const contents: unknown[] = [];
      Map.prototype.forEach.call(map, (value, key) => contents.push(key, value));
      return contents;
    },
    fill(map, contents) {
      for (let i = 0; i < contents.length; i += 2) Map.prototype.set.call(map, contents[i], contents[i + 1]);
    },
    keeps: (key) => !["get", "has", "set", "delete"].includes(key as string),
  };
}

function fromText<T extends object>(type: new (text: string) => T): Builtin<T> {
  return {
    matches: (value) => value instanceof type,
    save: (value) => [(value as { toString(): string }).toString()],
    create: ([text]) => new type(text),
    keeps: none,
  };
}

function formatter(type: new (locale: never, options: never) => Intl.Collator | object): Builtin<Intl.Collator> {
  return {
    matches: (value) => value instanceof type,
    save: (value) => [JSON.stringify(value.resolvedOptions())],
    create([json]) {
      const options = JSON.parse(json) as { locale: never };
      return new type(options.locale, options as never);
    },
    keeps: none,
  };
}

/** Names are stored in object files. The first match wins. */
export const BUILTINS: Record<string, Builtin> = {
  array: {
    matches: Array.isArray,
    save: (array: unknown[]) => Array.from(array),
    create: () => [],
    fill: (array: unknown[], contents) => contents.forEach((item, i) => (array[i] = item)),
    keeps: (key) => key !== "length" && !isIndex(key),
  },
  valueMap: mapType(isValueMap, valueMap),
  map: mapType(types.isMap, () => new Map()),
  set: {
    matches: types.isSet,
    save: (set: Set<unknown>) => [...Set.prototype.values.call(set)] as unknown[],
    create: () => new Set(),
    fill: (set: Set<unknown>, contents) => contents.forEach((item) => Set.prototype.add.call(set, item)),
  },
  // Their entries can't be listed. Capture looks up every object that it sends, and so finds all that matter.
  weakMap: {
    matches: types.isWeakMap,
    save: () => [],
    create: () => new WeakMap(),
    fill(map: WeakMap<object, unknown>, contents) {
      for (let i = 0; i < contents.length; i += 2) map.set(contents[i] as object, contents[i + 1]);
    },
  },
  weakSet: {
    matches: types.isWeakSet,
    save: () => [],
    create: () => new WeakSet(),
    fill: (set: WeakSet<object>, contents) => contents.forEach((item) => set.add(item as object)),
  },
  date: { matches: types.isDate, save: (date: Date) => [date.getTime()], create: ([time]) => new Date(time) },
  regExp: {
    matches: types.isRegExp,
    save: (pattern: RegExp) => [pattern.source, pattern.flags],
    create: ([source, flags]) => new RegExp(source, flags),
  },
  binary: {
    matches: (value) => ArrayBuffer.isView(value) || types.isArrayBuffer(value),
    save: (value: object) => [new RawBytes(serialize(value))],
    // A view that V8 reads back points into the bytes it was read from, so it gets its own copy of them.
    create: ([bytes]) => deserialize(new Uint8Array(bytes as Uint8Array)) as object,
    keeps: none,
  },
  boxed: {
    matches: types.isBoxedPrimitive,
    save: (boxed: object) => [boxed.valueOf()],
    create: ([value]) => Object(value) as object,
    keeps: none,
  },
  error: { matches: types.isNativeError, save: () => [], create: () => new Error() },
  url: fromText(URL),
  urlSearchParams: fromText(URLSearchParams),
  textEncoder: {
    matches: (v) => v instanceof TextEncoder,
    save: () => [],
    create: () => new TextEncoder(),
    keeps: none,
  },
  textDecoder: {
    matches: (value) => value instanceof TextDecoder,
    save: ({ encoding, fatal, ignoreBOM }: InstanceType<typeof TextDecoder>) => [encoding, fatal, ignoreBOM],
    create: ([encoding, fatal, ignoreBOM]) => new TextDecoder(encoding, { fatal, ignoreBOM }),
    keeps: none,
  },
  numberFormat: formatter(Intl.NumberFormat),
  dateTimeFormat: formatter(Intl.DateTimeFormat),
  collator: formatter(Intl.Collator),
  segmenter: formatter(Intl.Segmenter),
  object: { matches: () => true, save: () => [], create: () => ({}) },
};

const NAMES = Object.keys(BUILTINS);

export function builtinOf(value: object): string {
  if (prototypeOf(value) === Object.prototype) return "object";
  return NAMES.find((name) => BUILTINS[name].matches(value))!;
}
