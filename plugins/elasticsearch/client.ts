/** The connection, and JSON that keeps every digit. */
import { setTimeout as sleep } from "node:timers/promises";
import type * as Es from "@elastic/elasticsearch";
import { SparkError } from "sparkts";
import { requireFor } from "sparkts/plugin";
import type { EsOptions } from "./options.js";

export interface Server {
  /** With no password. */
  name: string;
  retries: number;
  connect(): Es.Client;
}

/** Stands for a bigint while JSON is made or read. */
const BIG = "\u0000bigint:";

export function toJson(document: unknown): string {
  const plain = (key: string, value: unknown): unknown => {
    if (typeof value === "number" && !Number.isFinite(value))
      throw new SparkError(`${key} is ${value}, which JSON can't hold`);
    if (typeof value === "bigint") return BIG + String(value);
    if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
    return value instanceof Map ? Object.fromEntries(value) : value instanceof Set ? [...value] : value;
  };
  const json = JSON.stringify(document, function (this: Record<string, unknown>, key, value) {
    return plain(key, this[key] instanceof Uint8Array ? this[key] : value);
  });
  return json.replace(/"\\u0000bigint:(-?\d+)"/g, "$1");
}

export function fromJson(json: string): unknown {
  if (!/\d{16}/.test(json)) return JSON.parse(json);
  const marked = json.replace(/"(?:[^"\\]+|\\.)*"|-?\d[\d.eE+-]*/g, (token) =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? JSON.stringify(BIG + token) : token,
  );
  return JSON.parse(marked, (_, value: unknown) =>
    typeof value === "string" && value.startsWith(BIG) ? BigInt(value.slice(BIG.length)) : value,
  );
}

function urlOf({ node, ca }: EsOptions): URL {
  const text = node ?? process.env.ELASTICSEARCH_URL ?? "http://localhost:9200";
  if (!/^https?:/i.test(text) || !URL.canParse(text) || /%(?![\da-f]{2})/i.test(text))
    throw new SparkError("node must be a URL such as http://localhost:9200.");
  const url = new URL(text);
  if (url.search) throw new SparkError("node takes no parameters after a ?. For TLS, start it with https://.");
  if (ca && url.protocol === "http:")
    throw new SparkError(`ca is for TLS, but ${url.origin} is reached in plain text. Start node with https://.`);
  if (ca && !String(ca).includes("-----BEGIN "))
    throw new SparkError('ca must be the text of a certificate, as readFileSync("ca.crt", "utf8") gives it.');
  return url;
}

function authOf(url: URL, { apiKey, username, password }: EsOptions): Es.ClientOptions["auth"] {
  const user = username ?? decodeURIComponent(url.username);
  if (user) return { username: user, password: password ?? decodeURIComponent(url.password) };
  if (password && !apiKey) throw new SparkError("password needs a username.");
  const key = apiKey ?? process.env.ELASTICSEARCH_API_KEY;
  return key ? { apiKey: key } : undefined;
}

export function serverOf(options: EsOptions): Server {
  const require = requireFor("@elastic/elasticsearch", import.meta.url, "@elastic/elasticsearch@8");
  const { ca, retries = 10 } = options;
  const url = urlOf(options);
  const auth = authOf(url, options);
  const name = url.origin + url.pathname.replace(/\/$/, "");
  const connect = (): Es.Client => {
    const { Client, Serializer } = require("@elastic/elasticsearch") as typeof Es;
    class Exact extends Serializer {
      override deserialize<T>(json: string): T {
        return fromJson(json) as T;
      }
    }
    return new Client({
      node: name,
      auth,
      tls: ca ? { ca, rejectUnauthorized: true } : undefined,
      maxRetries: 0,
      requestTimeout: 120_000,
      Serializer: Exact,
    });
  };
  return { name, retries, connect };
}

export const backOff = (tries: number): Promise<void> =>
  sleep(Math.min(10_000, 100 * 2 ** tries) * (0.5 + Math.random() / 2));

export const isBusy = (status: number | undefined): boolean => [429, 502, 503, 504].includes(status ?? 0);

/** `isRepeatable` is false for a request that the server may have acted on, and that would then give something else. */
export async function request<T>({ name, retries }: Server, send: () => Promise<T>, isRepeatable = true): Promise<T> {
  for (let tries = 0; ; await backOff(tries++)) {
    try {
      return await send();
    } catch (error) {
      const { name: kind, message, statusCode } = error as Error & { statusCode?: number };
      const mayRetry =
        statusCode === 429 || (isRepeatable && (isBusy(statusCode) || /^(Connection|Timeout)Error$/.test(kind)));
      if (mayRetry && tries < retries) continue;
      const cause = message.replace(/\s+/g, " ").trim() || "it can't be reached";
      throw new SparkError(`Elasticsearch at ${name}: ${cause}${tries > 0 ? ` (tried ${tries + 1} times)` : ""}`);
    }
  }
}
