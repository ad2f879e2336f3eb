import type { OptionKind } from "sparkts/plugin";

/** How to reach the server. It names no type of the client's, which may not be installed. */
export interface EsOptions {
  /** By default `ELASTICSEARCH_URL`, or else `http://localhost:9200`. It may hold a user and a password. */
  node?: string;
  /** By default `ELASTICSEARCH_API_KEY`. */
  apiKey?: string;
  username?: string;
  password?: string;
  /** The text of the certificate of the server's authority. */
  ca?: string;
  /** How often to try again when the server is busy or away. The waits double from 0.1 s to 10 s. The default is 10. */
  retries?: number;
}

/** One object of options may serve both reading and saving, so each passes over those of the other. */
export const OPTION_KINDS = {
  node: "string",
  apiKey: ["string", "object"],
  username: "string",
  password: "string",
  ca: ["string", "object", "list"],
  retries: "whole",
  batchSize: "count",
  id: ["string", "function"],
  rejected: { oneOf: ["error", "return"] },
  query: ["string", "object"],
  fields: ["list", "string"],
  partitions: "count",
  context: "object",
} satisfies Record<string, OptionKind>;
