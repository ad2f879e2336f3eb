import { checkedOptions } from "sparkts/plugin";
import { afterEach, describe, expect, test, vi } from "vitest";
import { databaseOf } from "../../dist/plugins/database/database.js";
import { serverOf } from "../../dist/plugins/elasticsearch/client.js";
import { bucketSettings } from "../../dist/plugins/s3/settings.js";
import { folderWith } from "../support/files.js";

afterEach(() => vi.unstubAllEnvs());

describe("a plugin's options", () => {
  const check = (given) =>
    checkedOptions("go", given, { dryRun: "flag", days: "count", key: "string", mode: { oneOf: ["fast"] } });

  test("ignore case", () => {
    expect(check({ DRYRUN: "False", Days: "3", mode: "FAST", key: undefined })).toEqual({
      dryRun: false,
      days: 3,
      mode: "fast",
    });
  });

  test.each([
    [{ dryRun: 1 }, "In go, dryRun must be true or false, not 1."],
    [{ days: 1.5 }, "days must be a whole number, 1 or more, not 1.5."],
    [{ key: 1234 }, "key must be a string, not a number."],
    [{ mode: null }, 'mode must be "fast", not null.'],
    [{ dry_run: true }, "go has no option dry_run. Did you mean dryRun?"],
    [{ dryRun: true, dryrun: false }, "given dryRun twice"],
    [true, "in an object, not a boolean"],
  ])("refuse %j", (given, message) => expect(() => check(given)).toThrow(message));
});

describe("a database's connection", () => {
  const pem = `${folderWith({ "ca.pem": "-----BEGIN CERTIFICATE-----" })}/ca.pem`;
  function modeOf(url, options = {}) {
    const { tls } = databaseOf({ url: url.replace("?", "://127.0.0.1/d?").replace("PEM", pem), ...options }).login;
    if (!tls) return "disable";
    if (tls.isOptional) return "prefer";
    if (!tls.checksAuthority) return "require";
    return tls.checksName ? "verify-full" : "verify-ca";
  }

  test.each([
    ["postgresql?", "prefer"],
    ["postgresql?ssl", "verify-full"],
    ["postgresql?SSL=True", "verify-full"],
    ["postgresql?ssl=true&sslmode=require", "require"],
    ["postgresql?ssl=true&sslmode=prefer", "require"],
    ["postgresql?ssl=true&sslfactory=org.postgresql.ssl.NonValidatingFactory", "require"],
    ["postgresql?sslmode=verify-full&sslmode=disable", "verify-full"],
    ["postgresql?sslrootcert=PEM", "verify-full"],
    ["postgresql?sslmode=require&sslrootcert=PEM", "verify-ca"],
    ["postgresql?sslmode=require&sslrootcert=system", "verify-full"],
    ["postgresql?channel_binding=require", "require"],
    ["mysql?sslMode=VERIFY_IDENTITY", "verify-full"],
    ["mysql?useSSL=false&ssl=true", "verify-full"],
    ["mysql?useSSL=true&verifyServerCertificate=false", "require"],
    ["mysql?verifyServerCertificate=true", "verify-full"],
    ["mysql?useSSL=false&allowPublicKeyRetrieval=true&characterEncoding=utf8", "disable"],
  ])("%s is %s", (url, mode) => expect(modeOf(url)).toBe(mode));

  test("no option weakens the URL, and PGSSLMODE counts", () => {
    expect(modeOf("postgresql?ssl=true", { ssl: "false" })).toBe("verify-full");
    expect(modeOf("mysql?sslmode=verify_ca", { sslmode: "disabled" })).toBe("verify-ca");
    vi.stubEnv("PGSSLMODE", "verify-full");
    expect([modeOf("postgresql?"), modeOf("postgresql?sslmode=disable"), modeOf("mysql?")]).toEqual([
      "verify-full",
      "disable",
      "prefer",
    ]);
  });

  test.each([
    ["postgresql?ssl=1", "ssl must be true or false"],
    ["postgresql?sslmode=", "sslmode must be"],
    ["postgresql?ssl=true&sslmode=disable", "asks for a safer connection"],
    ["postgresql?gssEncMode=require", "gssEncMode must be"],
    ["postgresql?sslcrl=a", "no option sslcrl"],
    ["postgresql?sslrootcert=absent.pem", "can't be read: ENOENT"],
    ["postgresql?serverTimezone=UTC", "no option serverTimezone"],
    ["mysql?serverTimezone=Mars", "serverTimezone must be a zone"],
    ["mysql?trustCertificateKeyStoreUrl=a", "no option trustCertificateKeyStoreUrl"],
    ["mysql?allowPublicKeyRetrieval=false", "only over TLS"],
    ["mysql?tlsVersions=TLSv1.1", "must have TLSv1.2"],
  ])("%s is refused", (url, message) => expect(() => modeOf(url)).toThrow(message));
});

test.each([
  [{ node: "http://127.0.0.1", ca: "-----BEGIN CERTIFICATE-----" }, "reached in plain text"],
  [{ node: "http://127.0.0.1?ssl=true" }, "start it with https://"],
  [{ node: "https://127.0.0.1", ca: "ca.crt" }, "the text of a certificate"],
  [{ node: "https://127.0.0.1", password: "p" }, "needs a username"],
])("Elasticsearch refuses %j", (options, message) => expect(() => serverOf(options)).toThrow(message));

describe("S3's settings", () => {
  const settingsOf = (given) =>
    bucketSettings(new Map(Object.entries(given).map(([key, value]) => [`spark.hadoop.fs.s3a.${key}`, value])));

  test("ignore case, and may be one bucket's", () => {
    const of = settingsOf({
      "Path.Style.Access": "TRUE",
      "bucket.a.b.encryption.algorithm": "sse-kms",
      "connection.maximum": "9",
    });
    expect(of("a.b")).toMatchObject({ isPathStyle: true, creation: { ServerSideEncryption: "aws:kms" } });
    expect(of("other").creation.ServerSideEncryption).toBeUndefined();
  });

  test.each([
    [{ "encryption.algorithm": "SSE-C" }, "must be one of"],
    [{ "assumed.role.arn": "a" }, "can't obey"],
    [{ "access.key": "a" }, "Set both"],
  ])("refuse %j", (given, message) => expect(() => settingsOf(given)).toThrow(message));
});
