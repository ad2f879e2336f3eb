/** The messages of Spark Connect, as plain objects. scripts/protocol.js makes their definitions. */
import { readFileSync } from "node:fs";
import protobuf from "protobufjs/light.js";
import type { Message } from "../plans.js";

export interface Method<Response> {
  path: string;
  encode: (request: object) => Buffer;
  decode: (bytes: Buffer) => Response;
}

/** Spark's own limit is 1,024 levels. */
protobuf.util.recursionLimit = protobuf.Reader.recursionLimit = 2000;

const root = protobuf.Root.fromJSON(
  JSON.parse(readFileSync(new URL("./protocol.json", import.meta.url), "utf8")) as protobuf.INamespace,
);

export function encode(name: string, message: object): Buffer {
  const type = root.lookupType(name);
  return Buffer.from(type.encode(type.fromObject(message)).finish());
}

/** Fields that have their default value are left out. */
export function decode<T = Message>(name: string, bytes: Uint8Array): T {
  const type = root.lookupType(name);
  return type.toObject(type.decode(bytes), { longs: String }) as T;
}

export function methodOf<Response>(name: string): Method<Response> {
  const { requestType, responseType } = root.lookupService("spark.connect.SparkConnectService").methods[name];
  return {
    path: `/spark.connect.SparkConnectService/${name}`,
    encode: (request) => encode(`spark.connect.${requestType}`, request),
    decode: (bytes) => decode(`spark.connect.${responseType}`, bytes),
  };
}
