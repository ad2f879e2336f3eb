import { hashKey, hashString, keysEqual } from "./keys.js";

const GOLDEN = 0x9e3779b1;
/** V8 makes a substring of this length or more a view, which keeps the whole block that it was cut from alive. */
const SHORTEST_VIEW = 13;

const detached = (text: string): string => (text.length < SHORTEST_VIEW ? text : [text[0], text.slice(1)].join(""));

/** Numbers distinct keys from 0, comparing them by value. Unlike a `Map`, it has no limit at 16 million entries. */
export class KeyTable {
  readonly keys: unknown[] = [];
  /** Open addressing: each slot is a hash and then its key's number plus one. */
  private slots = new Int32Array(32);
  private shift = 28;

  /** The key's number, or -1. */
  find(key: unknown): number {
    return this.slots[this.slotOf(key, hashKey(key)) + 1] - 1;
  }

  /** The key's number; a new key gets the next one. */
  insert(key: unknown): number {
    const hash = typeof key === "string" ? hashString(key) : hashKey(key);
    const slot = this.slotOf(key, hash);
    const known = this.slots[slot + 1];
    if (known !== 0) return known - 1;
    const size = this.keys.push(typeof key === "string" ? detached(key) : key);
    this.slots[slot] = hash;
    this.slots[slot + 1] = size;
    if (size * 4 > this.slots.length) this.grow();
    return size - 1;
  }

  /** Each key's hash, by number. */
  hashes(): Int32Array {
    const { slots } = this;
    const hashes = new Int32Array(this.keys.length);
    for (let slot = 0; slot < slots.length; slot += 2)
      if (slots[slot + 1] !== 0) hashes[slots[slot + 1] - 1] = slots[slot];
    return hashes;
  }

  private slotOf(key: unknown, hash: number): number {
    const { slots, keys } = this;
    const mask = slots.length - 1;
    for (let slot = (Math.imul(hash, GOLDEN) >>> this.shift) << 1; ; slot = (slot + 2) & mask) {
      const number = slots[slot + 1];
      if (number === 0) return slot;
      if (slots[slot] === hash && (keys[number - 1] === key || keysEqual(keys[number - 1], key))) return slot;
    }
  }

  private grow(): void {
    const old = this.slots;
    const slots = (this.slots = new Int32Array(old.length * 2));
    const shift = --this.shift;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = (Math.imul(old[from], GOLDEN) >>> shift) << 1;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & (slots.length - 1);
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
  }
}
