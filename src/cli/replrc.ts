/** Reads `.replrc` files: JSON with comments. */
import { existsSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import type * as Jsonc from "jsonc-parser";
import type { PluginSource, Preferences } from "../kernel/protocol.js";
import { readSource } from "../kernel/source-file.js";
import { UsageError } from "./arguments.js";
import { isTrusted } from "./trust.js";

export interface Setup {
  conf: Record<string, string>;
  preferences: Preferences;
  history: { enabled: boolean; size: number };
  preload: string[];
  plugins: PluginSource[];
}

/** A setting that needs trust: what it would do, and how to make it so. */
type Guarded = [wish: string, apply: () => void];

const FORMAT_VERSION = 1;
const SHIPPED_PLUGINS = ["plot", "database", "s3", "elasticsearch", "emr"];

/** Settings that name a program to run, or a server to send data to. */
const REACHES_OUT =
  /^(sparkts\.executor\.node|spark\.executorEnv\..*|spark\.hadoop\.fs\.s3a\.(endpoint|.*key|.*token))$/;

const shipped = (name: string): PluginSource => ({ specifier: `sparkts/plugins/${name}`, from: resolve("cell.ts") });

/** Applies the harmless settings, and returns the others. */
function apply(path: string, setup: Setup): Guarded[] {
  const { parseTree, printParseErrorCode } = createRequire(import.meta.url)("jsonc-parser") as typeof Jsonc;
  const text = readSource(path);
  const fail = (offset: number, problem: string): never => {
    throw new UsageError(`${path}, line ${text.slice(0, offset).split(/\r\n?|\n/).length}: ${problem}`);
  };
  const errors: Jsonc.ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  if (errors.length > 0) fail(errors[0].offset, `not valid JSON (${printParseErrorCode(errors[0].error)})`);

  type Reader = (node: Jsonc.Node, name: string) => void;
  const value =
    <T>(expected: string, isValid: (value: unknown) => boolean, use: (value: T, name: string) => unknown): Reader =>
    (node, name) =>
      void (isValid(node.value) ? use(node.value as T, name) : fail(node.offset, `${name} must be ${expected}`));
  const flag = (use: (value: boolean) => unknown): Reader => value("true or false", (v) => typeof v === "boolean", use);
  const count = (use: (value: number) => unknown): Reader =>
    value("a whole number, 1 or more", (v) => Number.isInteger(v) && (v as number) > 0, use);
  const strings =
    (use: (text: string, offset: number) => void): Reader =>
    (node, name) => {
      if (node.type !== "array") fail(node.offset, `${name} must be an array of strings`);
      for (const item of node.children!)
        value<string>(
          "a string",
          (v) => typeof v === "string",
          (v) => use(v, item.offset),
        )(item, `each of ${name}`);
    };
  const object =
    (readerOf: Record<string, Reader> | Reader): Reader =>
    (node, name) => {
      if (node.type !== "object") fail(node.offset, `${name || "the file"} must be an object`);
      for (const [key, child] of node.children!.map((property) => property.children!)) {
        const word = key.value as string;
        if (typeof readerOf === "function") readerOf(child, word);
        else if (Object.hasOwn(readerOf, word)) readerOf[word](child, name ? `${name}.${word}` : word);
        else fail(key.offset, `unknown key "${word}"; the keys here are ${Object.keys(readerOf).join(", ")}`);
      }
    };

  const { conf, preferences, history } = setup;
  const guarded: Guarded[] = [];
  const expanded = (given: string): string => given.replace(/^~(?=[\\/])/, homedir);
  const setConf = (key: string, given: string): void => {
    const isRemote = /^spark\.(master|remote)$/.test(key) && !/^local(\[[\d*, ]+\])?$/.test(given);
    if (isRemote) guarded.push([`use the master ${given.replace(/;.*/s, "")}`, () => (conf[key] = given)]);
    else if (REACHES_OUT.test(key)) guarded.push([`set ${key} to ${given}`, () => (conf[key] = given)]);
    else conf[key] = given;
  };
  const addPreload = (given: string, offset: number): void => {
    const file = resolve(dirname(path), expanded(given));
    const add = (): unknown =>
      existsSync(file) ? setup.preload.push(file) : fail(offset, `there is no file ${file} to preload`);
    guarded.push([`run ${file}`, add]);
  };
  const addPlugin = (given: string, offset: number): void => {
    const name = given.replace(/^-/, "");
    const isShipped = SHIPPED_PLUGINS.includes(name);
    if (name !== given && !isShipped) fail(offset, `only ${SHIPPED_PLUGINS.join(", ")} can be turned off with a minus`);
    if (!isShipped)
      return void guarded.push([
        `load the plugin ${given}`,
        () => setup.plugins.push({ specifier: expanded(given), from: path }),
      ]);
    setup.plugins = setup.plugins.filter(({ specifier }) => specifier !== shipped(name).specifier);
    if (name === given) setup.plugins.unshift(shipped(name));
  };
  const read = object({
    version: value(
      `${FORMAT_VERSION}; a later one needs a newer sparkts`,
      (v) => v === FORMAT_VERSION,
      () => {},
    ),
    master: value<string>(
      'a string such as "local[4]"',
      (v) => typeof v === "string",
      (v) => setConf("spark.master", v),
    ),
    conf: object(
      value<string>(
        "a string, number or boolean",
        (v) => v !== undefined && v !== null,
        (v, key) => setConf(key, String(v)),
      ),
    ),
    table: object({ maxRows: count((v) => (preferences.maxRows = v)) }),
    panel: object({ enabled: flag((v) => (preferences.panel = v)) }),
    typecheck: value<Preferences["typecheck"]>(
      '"error", "warn" or "off"',
      (v) => v === "error" || v === "warn" || v === "off",
      (v) => (preferences.typecheck = v),
    ),
    advice: flag((v) => (preferences.advice = v)),
    history: object({ enabled: flag((v) => (history.enabled = v)), size: count((v) => (history.size = v)) }),
    preload: strings(addPreload),
    plugins: strings(addPlugin),
  });
  if (root) read(root, "");
  return guarded;
}

/** The home folder's file, then the working folder's; or only the one that `--rc` names. */
export async function readSetup(rc: string | false | null, canAsk: boolean): Promise<Setup> {
  const setup: Setup = {
    conf: {},
    preferences: { typecheck: "warn", advice: true, panel: true, maxRows: 100 },
    history: { enabled: true, size: 5000 },
    preload: [],
    plugins: SHIPPED_PLUGINS.map(shipped),
  };
  const own = rc === false ? null : rc === null ? join(homedir(), ".replrc") : resolve(rc);
  const hasOwn = own !== null && (rc !== null || existsSync(own));
  if (hasOwn) for (const [, use] of apply(own, setup)) use();
  const local = resolve(".replrc");
  if (rc !== null || !existsSync(local) || (hasOwn && realpathSync(own) === realpathSync(local))) return setup;
  const guarded = apply(local, setup);
  if (
    await isTrusted(
      local,
      guarded.map(([wish]) => wish),
      canAsk,
    )
  )
    for (const [, use] of guarded) use();
  return setup;
}
