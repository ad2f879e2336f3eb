import { SparkError } from "../plan/errors.js";
import type { AccumulatorV2 } from "./accumulator.js";
import { capture } from "./capture.js";
import { adoptClassKey, classKeyOf, className, ownClass, ownTwinOf } from "./identity.js";
import { Reviver } from "./revive.js";

export type Definitions = Record<string, Uint8Array>;

/**
 * The live side of one task, or of one transfer on the driver: its revived closures, its accumulators, and the
 * classes of its records. Blocks name a class by key, and its definition travels once beside them.
 */
export class ValueSpace {
  readonly accumulators = new Map<string, AccumulatorV2<unknown, unknown>>();
  private readonly prototypes = new Map<string, object>();
  private readonly definitions = new Map<string, Uint8Array | (() => Uint8Array)>();

  readonly reviver = new Reviver({
    prototypeOf: (key) => this.prototypeOf(key),
    classRevived: (key, prototype, definition) => {
      if (!this.prototypes.has(key)) this.prototypes.set(key, prototype);
      if (!this.definitions.has(key)) this.definitions.set(key, definition);
    },
    accumulator: (id, zero) => {
      if (!this.accumulators.has(id)) this.accumulators.set(id, zero());
      return this.accumulators.get(id);
    },
  });

  learn(definitions: Definitions): void {
    for (const [key, bytes] of Object.entries(definitions)) this.definitions.set(key, bytes);
  }

  /** Adds a class to `used` and returns its key. */
  define(prototype: object, used: Definitions): string {
    const key = classKeyOf(prototype);
    if (key in used) return key;
    const known = this.definitions.get(key);
    used[key] =
      (typeof known === "function" ? known() : known) ??
      capture(prototype, { failure: "A record can't be sent because of", subject: `its class ${className(prototype)}` })
        .bytes;
    this.definitions.set(key, used[key]);
    if (!this.prototypes.has(key)) this.prototypes.set(key, prototype);
    return key;
  }

  prototypeOf(key: string): object {
    let prototype = ownClass(key) ?? this.prototypes.get(key);
    if (!prototype) {
      const definition = this.definitions.get(key);
      if (typeof definition !== "object") throw new SparkError("A record arrived without its class.");
      const revived = this.reviver.revive(definition) as object;
      adoptClassKey(revived, key);
      prototype = ownTwinOf(revived) ?? revived;
      this.prototypes.set(key, prototype);
    }
    return prototype;
  }
}
