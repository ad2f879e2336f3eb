/**
 * The session's variables. They are properties of `globalThis`, which V8 reads quickly and closure capture can see.
 * A name that Node or a library might look up there, such as `process` or `window`, goes in an object of its own,
 * which only cells see.
 */
const LOOKED_UP =
  "window self document navigator location define module exports require __filename __dirname Deno Bun gc";

/** Made out here, since a closure made inside `begin` would keep the value that it replaced alive. */
const constant = (value: unknown) => (): unknown => value;

export class Variables {
  readonly shadows = Object.create(null) as Record<string, unknown>;
  private readonly reserved = new Set([
    ...Object.getOwnPropertyNames(globalThis),
    ...Object.getOwnPropertyNames(Object.prototype),
    ...LOOKED_UP.split(" "),
  ]);
  /** Declarations that have begun, with what each would replace. */
  private readonly unfinished = new Map<string, PropertyDescriptor | undefined>();
  private readonly byUser = new Set<string>();

  isReserved(name: string): boolean {
    return this.reserved.has(name);
  }

  /** The names that the user has declared. */
  get declared(): string[] {
    return [...this.byUser];
  }

  /** Undefined for an import that can't be read, such as that of a type. */
  peek(name: string): unknown {
    try {
      return this.read(name);
    } catch {
      return undefined;
    }
  }

  read(name: string): unknown {
    return this.holder(name)[name];
  }

  /** Sets one of the shell's own variables, unless the user has taken the name. Says whether it did. */
  provide(name: string, value: unknown): boolean {
    if (!this.byUser.has(name)) this.define(name, { value, writable: true });
    return !this.byUser.has(name);
  }

  /** A `var`: it keeps any value it has. */
  hoist(name: string): void {
    const value = this.byUser.has(name) ? this.read(name) : undefined;
    this.byUser.add(name);
    this.define(name, { value, writable: true });
  }

  /** The next assignment declares the name. Until then it keeps its old value, so `const n = n + 1` works. */
  begin(name: string, isConstant: boolean): void {
    const holder = this.holder(name);
    if (!this.unfinished.has(name)) this.unfinished.set(name, Object.getOwnPropertyDescriptor(holder, name));
    const before = this.unfinished.get(name);
    const get = (): unknown => {
      if (before) return before.get ? before.get() : before.value;
      if (holder !== globalThis && name in globalThis) return Reflect.get(globalThis, name);
      throw new ReferenceError(`Cannot access '${name}' before initialization`);
    };
    const set = (value: unknown): void => {
      this.unfinished.delete(name);
      this.byUser.add(name);
      if (isConstant) this.bind(name, constant(value));
      else this.define(name, { value, writable: true });
    };
    this.define(name, { get, set });
  }

  /** A name that can't be assigned. */
  bind(name: string, get: () => unknown): void {
    const set = (): never => {
      throw new TypeError(`${name} is a constant. Declare it again to change it: const ${name} = …`);
    };
    this.byUser.add(name);
    this.define(name, { get, set });
  }

  /** Undoes the declarations that a failed cell didn't finish. */
  rollBack(): void {
    for (const [name, before] of this.unfinished) {
      if (before) this.define(name, before);
      else delete this.holder(name)[name];
    }
    this.unfinished.clear();
  }

  private holder(name: string): Record<string, unknown> {
    return this.reserved.has(name) ? this.shadows : globalThis;
  }

  private define(name: string, descriptor: PropertyDescriptor): void {
    Object.defineProperty(this.holder(name), name, { ...descriptor, enumerable: true, configurable: true });
  }
}
