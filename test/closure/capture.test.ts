import { createHash } from "node:crypto";
import { Socket } from "node:net";
import * as path from "node:path";
import { promisify } from "node:util";
import chalk from "chalk";
import Papa from "papaparse";
import { describe, expect, test } from "vitest";
import { context } from "../support/contexts.js";

const sc = context();
const remotely = (fn) => sc.range(0, 1, 1, 1).map(fn).first();

describe("what travels", () => {
  test("values of every built-in kind, with cycles and shared parts", () => {
    const shared = { n: 1 };
    const value = {
      map: new Map([[shared, new Set([shared])]]),
      others: [
        new Date(5),
        /a/gi,
        10n ** 30n,
        -0,
        NaN,
        undefined,
        Float64Array.of(1.5),
        Buffer.from("é"),
        new URL("http://a/b?c"),
        Symbol.for("s"),
        Object.create(null),
      ],
      error: new RangeError("bad", { cause: 1 }),
    };
    value.self = value;
    const [copy, isShared] = remotely(() => [
      value,
      [...value.map].every(([key, set]) => set.has(key) && key === shared),
    ]);
    expect(copy).toStrictEqual(value);
    expect([isShared, copy.self === copy, copy.error.stack]).toEqual([true, true, value.error.stack]);
  });

  test("a long chain of objects", () => {
    let list = null;
    for (let i = 0; i < 50_000; i++) list = { next: list };
    let length = 0;
    for (let link = remotely(() => list); link; link = link.next) length++;
    expect(length).toBe(50_000);
  });

  test("large tables, whose rows stay one object with any other reference to them", () => {
    const rows = Array.from({ length: 2000 }, (_, n) => ({ n, at: new Date(n), tags: new Set([n]) }));
    const [last, index] = [rows.at(-1), new Map(rows.map((row) => [row.n, row]))];
    const mixed = [...rows, new URL("http://a/")];
    expect(remotely(() => rows.slice(5, 6))).toEqual([rows[5]]);
    expect(remotely(() => rows.indexOf(last))).toBe(1999);
    expect(remotely(() => rows[7] === index.get(7))).toBe(true);
    expect(remotely(() => mixed.at(-1).host)).toBe("a");
  });

  test("functions of every form", () => {
    const even = (n) => n === 0 || odd(n - 1);
    function odd(n) {
      return n !== 0 && even(n - 1);
    }
    const name = "computed";
    const object = {
      base: 2,
      method(n) {
        return n + this.base;
      },
      get twice() {
        return this.base * 2;
      },
      [name]: () => 1,
      async *[Symbol.asyncIterator]() {
        yield 1;
      },
    };
    const bound = object.method.bind({ base: 10 }, 1);
    const curried = (
      (a) => (b) => (c) =>
        a + b + c
    )(1)(2);
    const money = new Intl.NumberFormat("de-DE", { minimumFractionDigits: 2 });
    const { max } = Math;
    expect(
      remotely(() => [
        even(10),
        object.method(1),
        object.twice,
        Object.keys(object).length,
        bound(),
        curried(3),
        max(1, 2),
        money.format(1),
      ]),
    ).toEqual([true, 3, 4, 4, 11, 6, 2, "1,00"]);
    expect(sc.parallelize(["1"]).map(Number).map(JSON.stringify).first()).toBe("1");
  });

  test("built-in modules and packages, CommonJS and ES", () => {
    const later = promisify(setTimeout);
    const { reset } = chalk;
    expect(
      remotely(async () => [
        path.extname("a.csv"),
        createHash("md5").update("").digest("hex").slice(0, 4),
        Papa.unparse([[1, "a,b"]]),
        await later(1, 2),
        chalk.reset("x").includes("x"),
        reset("y").includes("y"),
      ]),
    ).toEqual([".csv", "d41d", '1,"a,b"', 2, true, true]);
  });

  test("only the members that a function names", () => {
    const config = {
      limits: { min: 2, socket: new Socket() },
      sc,
      isBig(n) {
        return n > this.limits.min;
      },
    };
    expect(
      sc
        .range(5)
        .filter((n) => config.isBig(n) && config.limits?.min && !config.absent)
        .collect(),
    ).toEqual([3, 4]);
  });

  test("variables stay shared between the functions that assign them, and apart between factories' products", () => {
    const counter = () => {
      let n = 0;
      return { increment: () => ++n, read: () => n };
    };
    const [a, b] = [counter(), counter()];
    expect(remotely(() => (a.increment(), a.increment(), b.increment(), [a.read(), b.read()]))).toEqual([2, 1]);
  });

  test("what the program put on globalThis", () => {
    globalThis.threshold = 4;
    expect(remotely(() => globalThis.Math.sqrt(globalThis.threshold))).toBe(2);
  });

  test("a sentinel is one object in all the steps of a stage", () => {
    const [NONE, SKIP] = [{}, Symbol("skip")];
    const marked = sc.range(4).map((n) => [NONE, SKIP][n] ?? n);
    expect(marked.filter((n) => n !== NONE && n !== SKIP).collect()).toEqual([2, 3]);
    expect(marked.filter((n) => n !== NONE).first()).toBe(SKIP);
  });
});

describe("the moment of capture", () => {
  test("is the call of the transformation", () => {
    let offset = 1;
    const table = { scale: 10 };
    class Shifted {
      of(n) {
        return n * table.scale + offset;
      }
    }
    const first = sc.range(1, 2).map((n) => [new Shifted(), new Shifted().of(n)]);
    offset = 2;
    table.scale = 100;
    const second = first.map(([made, n]) => [n, new Shifted().of(1), made instanceof Shifted]);
    offset = 3;
    expect(second.collect()).toEqual([[11, 102, true]]);
  });

  test("each task has its own copy", () => {
    const state = { seen: 0 };
    const rdd = sc.range(0, 8, 1, 8).map(() => ++state.seen);
    expect([rdd.sum(), rdd.sum(), state.seen]).toEqual([8, 8, 0]);
  });
});

describe("classes", () => {
  const KEY = { name: "label" };
  const Tagged = (Base) =>
    class extends Base {
      get tag() {
        return `<${this[KEY.name]()}>`;
      }
    };
  class Shape {
    static made = 0;
    static {
      Shape.made = 5;
    }
    constructor(side) {
      this.side = side;
    }
    [KEY.name]() {
      return "shape";
    }
    get area() {
      return this.side ** 2;
    }
  }
  class Square extends Tagged(Shape) {
    double = () => 2;
    label() {
      return `square ${super.label()}`;
    }
  }
  Square.prototype.patched = function () {
    return this.side;
  };
  function Legacy(n) {
    this.n = n;
  }
  Legacy.prototype = {
    next() {
      return this.n + 1;
    },
  };
  class Problem extends Error {
    code = 7;
  }
  class Bag extends Map {
    get total() {
      return this.size;
    }
  }

  test("keep their methods, getters and instanceof through shuffle, cache and collect", () => {
    Shape.made = 6;
    const make = (n) => [new Square(n), new Legacy(n), new Problem("p"), new Bag([[1, 1]])];
    const use = ([s, l, p, b]) => [
      s.area,
      s.tag,
      s.patched(),
      s.double(),
      s instanceof Shape,
      s.constructor === Square,
      Square.made,
      l.next(),
      l instanceof Legacy,
      p instanceof Problem,
      p.code,
      p.message,
      b.total,
    ];
    const expected = [9, "<square shape>", 3, 2, true, true, 6, 4, true, true, 7, "p", 1];
    for (const source of [sc.range(3, 4).map(make), sc.parallelize([make(3)])]) {
      const moved = source.repartition(2).cache().repartition(3);
      expect(moved.map(use).collect()).toEqual([expected]);
      expect(moved.collect().map(use)).toEqual([expected]);
    }
  });

  test("that are declared inside a callback work as keys, and come back", () => {
    const counts = sc.range(0, 6, 1, 3).map((n) => {
      class Parity {
        constructor() {
          this.odd = n % 2;
        }
        describe() {
          return this.odd ? "odd" : "even";
        }
      }
      return [new Parity(), 1];
    });
    expect(
      counts
        .reduceByKey((a, b) => a + b)
        .collect()
        .map(([key, n]) => [key.describe(), n])
        .sort(),
    ).toEqual([
      ["even", 3],
      ["odd", 3],
    ]);
  });
});

describe("what can't travel is named, with its path and a remedy", () => {
  class Vault {
    #secret = 1;
    peek() {
      return this.#secret;
    }
    leak() {
      return sc.range(1).map(() => this.#secret);
    }
  }
  class Job {
    min = 1;
    run() {
      return sc.range(1).filter((n) => n > this.min);
    }
  }
  const [socket, vault, weak, promise, iterator, proxy] = [
    new Socket(),
    new Vault(),
    new WeakMap(),
    Promise.resolve(),
    [1].values(),
    new Proxy({}, {}),
  ];
  const pool = { clients: [{ socket }] };
  const send = () => pool.clients.length;

  test.each([
    [() => remotely(() => send()), /`send → pool.clients\[0\].socket`: it is a Socket.*mapPartitions/],
    [() => remotely(() => sc.range(1).count()), /`sc`: it is the SparkContext/],
    [() => remotely(() => vault.peek()), /`vault`: it is a Vault, whose private #secret/],
    [() => remotely(() => new Vault()), /private #secret/],
    [() => sc.parallelize([{ vault }]), /`.vault` of a record/],
    [() => remotely(() => new Job().run()), /can't use `sc`: it is the SparkContext/],
    [() => vault.leak(), /this|#secret/],
    [() => new Job().run(), /const \{ min \} = this/],
    [() => remotely(() => weak.has(weak)), /`weak`: it is a WeakMap/],
    [() => remotely(() => promise), /`promise`: it is a promise/],
    [() => remotely(() => iterator.next()), /`iterator`: it is an iterator/],
    [() => remotely(() => proxy.x), /`proxy`: it is a Proxy/],
    [() => remotely(String.prototype.trim.bind(socket)), /`this`: it is a Socket/],
  ])("%s", (action, message) => expect(action).toThrow(message));

  test("but a class with private state can be used where it is made", () => {
    expect(remotely(() => new Vault().peek())).toBe(1);
  });
});
