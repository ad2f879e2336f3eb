/** From a URL and options to a database that tasks can connect to. */
import { SparkError } from "sparkts";
import { checkedOptions, type OptionKind } from "sparkts/plugin";
import type { Dialect, Login } from "./dialect.js";
import { mysql } from "./mysql.js";
import { MYSQL_PARAMETERS, Parameters, POSTGRES_PARAMETERS } from "./parameters.js";
import { postgres } from "./postgres.js";
import { tlsOf } from "./tls.js";

/** Spark's own. As in Spark, a read passes over those for writing, and a write over those for reading. */
export interface Options {
  url?: string;
  dbtable?: string;
  query?: string;
  partitionColumn?: string;
  lowerBound?: string;
  upperBound?: string;
  numPartitions?: number;
  fetchSize?: number;
  batchSize?: number;
  truncate?: boolean;
}

export interface Database {
  dialect: Dialect;
  login: Login;
  options: Options;
}

const OPTION_KINDS: Record<keyof Options, OptionKind> = {
  url: "string",
  dbtable: "string",
  query: "string",
  partitionColumn: "string",
  lowerBound: "string",
  upperBound: "string",
  numPartitions: "count",
  fetchSize: "whole",
  batchSize: "count",
  truncate: "flag",
};
/** Nothing is pushed down, whatever these say. */
const PUSH_DOWN = /^pushdown(predicate|aggregate|limit|offset|tablesample|join)$/;
const POSTGRES = { dialectOf: postgres, vocabulary: POSTGRES_PARAMETERS, timeUnit: 1000 };
const MYSQL = { dialectOf: mysql, vocabulary: MYSQL_PARAMETERS, timeUnit: 1 };
const DRIVERS = new Map([
  ["postgres:", POSTGRES],
  ["postgresql:", POSTGRES],
  ["mysql:", MYSQL],
  ["mariadb:", MYSQL],
]);
const CONNECT_MS = 15_000;

/** No message quotes the URL, since it may hold a password. */
function urlOf(given = ""): URL {
  const text = given.replace(/^jdbc:/i, "");
  const url = URL.canParse(text) && !/%(?![\da-f]{2})/i.test(text) ? new URL(text) : null;
  if (!url?.hostname || url.hash || !DRIVERS.has(url.protocol))
    throw new SparkError(
      "jdbc needs a URL such as postgresql://host:5432/database or mysql://host:3306/database, with or without jdbc: before it. " +
        "Give a password that has special characters as the option password.",
    );
  if (/[;&]\w+=/.test(url.pathname))
    throw new SparkError("A jdbc URL has ? before its parameters and & between them, as in /shop?ssl=true&user=ada.");
  return url;
}

/** `given` has its keys in lower case. Those that aren't Spark's are the driver's parameters. */
export function databaseOf(given: Record<string, string>): Database {
  const names = Object.keys(OPTION_KINDS);
  const isSparks = ([key]: [string, string]): boolean => names.some((name) => name.toLowerCase() === key);
  const entries = Object.entries(given).filter(([key]) => !PUSH_DOWN.test(key));
  const options = checkedOptions<Options>("jdbc", Object.fromEntries(entries.filter(isSparks)), OPTION_KINDS);
  const url = urlOf(options.url);
  const { dialectOf, vocabulary, timeUnit } = DRIVERS.get(url.protocol)!;
  const misplaced = [...url.searchParams].find(([key, value]) => isSparks([key.toLowerCase(), value]));
  if (misplaced) throw new SparkError(`${misplaced[0]} goes among the options of jdbc, and not in its URL.`);
  const parameters = new Parameters(
    vocabulary,
    [...url.searchParams, ...entries.filter((entry) => !isSparks(entry))],
    names,
  );
  const dialect = dialectOf(parameters);
  const decoded = (part: string): string | undefined => decodeURIComponent(part) || undefined;
  const login = {
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: Number(url.port || dialect.port),
    database: decoded(url.pathname.slice(1)),
    user: parameters.text("user") ?? decoded(url.username),
    password: parameters.text("password") ?? decoded(url.password),
    tls: tlsOf(parameters),
    connectTimeout: (parameters.whole("connectTimeout") ?? CONNECT_MS / timeUnit) * timeUnit,
    socketTimeout: (parameters.whole("socketTimeout") ?? 0) * timeUnit,
  };
  return { dialect, login, options };
}

/** The parts of a name such as `shop."Order Lines"`, each as the database knows it. */
export function tablePath({ dialect }: Database, table: string | undefined): string[] {
  if (!table) throw new SparkError("jdbc needs a table's name.");
  return [...table.matchAll(/"((?:[^"]|"")+)"|`((?:[^`]|``)+)`|([^.]+)/g)].map(
    ([, double, back, plain]) =>
      double?.replaceAll('""', '"') ??
      back?.replaceAll("``", "`") ??
      (/^\w+$/.test(plain) ? dialect.fold(plain) : plain),
  );
}
