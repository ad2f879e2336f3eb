/** The settings of Hadoop's S3A. Each is obeyed, known to be harmless, or refused. */
import type * as Sdk from "@aws-sdk/client-s3";
import { SparkError } from "sparkts";

export interface BucketSettings {
  endpoint?: string;
  region?: string;
  credentials?: { accessKeyId: string; secretAccessKey: string; sessionToken?: string };
  isAnonymous: boolean;
  isPathStyle?: boolean;
  requiresTls: boolean;
  requesterPays: boolean;
  creation: Pick<Sdk.PutObjectRequest, "ACL" | "ServerSideEncryption" | "SSEKMSKeyId" | "StorageClass">;
}

type Given = Map<string, string>;

const PREFIX = "spark.hadoop.fs.s3a.";
const OBEYED = [
  "endpoint",
  "endpoint.region",
  "access.key",
  "secret.key",
  "session.token",
  "aws.credentials.provider",
  "path.style.access",
  "connection.ssl.enabled",
  "requester.pays.enabled",
  "encryption.algorithm",
  "encryption.key",
  "acl.default",
  "create.storage.class",
];
const OLD_NAMES = new Map([
  ["server-side-encryption-algorithm", "encryption.algorithm"],
  ["server-side-encryption.key", "encryption.key"],
]);
/** These tune the speed of Hadoop's own client, and change neither the data nor who can see it. */
const HARMLESS = new RegExp(
  "^(impl|attempts|block|buffer|change\\.detection|committer|connection(?!\\.ssl)|directory\\.marker|executor|experimental|" +
    "fast\\.upload|input|list|max\\.total|multiobjectdelete|multipart|paging|performance|prefetch|readahead|retry|socket|" +
    "threads|user\\.agent|vectored|bucket\\.probe)(\\.|$)",
);
const ENCRYPTIONS = new Map<string, Sdk.ServerSideEncryption>([
  ["AES256", "AES256"],
  ["SSE-S3", "AES256"],
  ["SSE-KMS", "aws:kms"],
  ["DSSE-KMS", "aws:kms:dsse"],
]);
const ACLS = new Map<string, Sdk.ObjectCannedACL>([
  ["Private", "private"],
  ["PublicRead", "public-read"],
  ["PublicReadWrite", "public-read-write"],
  ["AuthenticatedRead", "authenticated-read"],
  ["BucketOwnerRead", "bucket-owner-read"],
  ["BucketOwnerFullControl", "bucket-owner-full-control"],
]);
const STORAGE_CLASSES = new Map(
  (["STANDARD", "STANDARD_IA", "ONEZONE_IA", "INTELLIGENT_TIERING", "REDUCED_REDUNDANCY", "GLACIER_IR"] as const).map(
    (name) => [name, name],
  ),
);
const FLAGS = new Map([
  ["true", true],
  ["false", false],
]);
/** The providers whose work the SDK's own chain does, after any keys in the settings. */
const CHAIN_PROVIDER =
  /\.(SimpleAWS|TemporaryAWS|Default(AWS)?|EnvironmentVariable|Profile|ProfileAWS|InstanceProfile|IAMInstance|Container|WebIdentityToken(File)?)CredentialsProvider(Chain)?$/;

function choice<T>(given: Given, name: string, choices: ReadonlyMap<string, T>): T | undefined {
  const text = given.get(name);
  if (text === undefined) return undefined;
  const found = [...choices].find(([key]) => key.toLowerCase() === text.toLowerCase());
  if (!found) throw new SparkError(`${PREFIX}${name} must be one of ${[...choices.keys()].join(", ")}, not "${text}".`);
  return found[1];
}

function identityOf(given: Given): Pick<BucketSettings, "credentials" | "isAnonymous"> {
  const providers = given.get("aws.credentials.provider")?.split(/\s*,\s*/) ?? [];
  if (providers[0]?.endsWith(".AnonymousAWSCredentialsProvider")) return { isAnonymous: true };
  const other = providers.find((name) => !CHAIN_PROVIDER.test(name));
  if (other) throw new SparkError(`The embedded engine can't get credentials from ${other}. Use an AWS profile.`);
  const accessKeyId = given.get("access.key");
  const secretAccessKey = given.get("secret.key");
  const sessionToken = given.get("session.token");
  if (accessKeyId && secretAccessKey)
    return { isAnonymous: false, credentials: { accessKeyId, secretAccessKey, sessionToken } };
  if (accessKeyId || secretAccessKey || sessionToken)
    throw new SparkError(`Set both ${PREFIX}access.key and ${PREFIX}secret.key, or neither.`);
  return { isAnonymous: false };
}

function settingsFrom(given: Given): BucketSettings {
  const usesTls = choice(given, "connection.ssl.enabled", FLAGS);
  const ServerSideEncryption = choice(given, "encryption.algorithm", ENCRYPTIONS);
  const SSEKMSKeyId = given.get("encryption.key");
  if (SSEKMSKeyId && !ServerSideEncryption?.startsWith("aws:kms"))
    throw new SparkError(`${PREFIX}encryption.key needs ${PREFIX}encryption.algorithm to be SSE-KMS or DSSE-KMS.`);
  return {
    ...identityOf(given),
    endpoint: given.get("endpoint")?.replace(/^(?!https?:)/i, usesTls === false ? "http://" : "https://"),
    region: given.get("endpoint.region"),
    isPathStyle: choice(given, "path.style.access", FLAGS),
    requiresTls: usesTls === true,
    requesterPays: choice(given, "requester.pays.enabled", FLAGS) ?? false,
    creation: {
      ServerSideEncryption,
      SSEKMSKeyId,
      ACL: choice(given, "acl.default", ACLS),
      StorageClass: choice(given, "create.storage.class", STORAGE_CLASSES),
    },
  };
}

/** Checks every S3A setting now. Those under `bucket.NAME.` hold for that bucket alone. */
export function bucketSettings(all: ReadonlyMap<string, string>): (bucket: string) => BucketSettings {
  const shared: Given = new Map();
  const own = new Map<string, Given>();
  const names = [...OBEYED, ...OLD_NAMES.keys()].sort((a, b) => b.length - a.length);
  for (const [key, value] of all) {
    if (!key.toLowerCase().startsWith(PREFIX) || value.trim() === "") continue;
    const rest = key.slice(PREFIX.length).toLowerCase();
    const isForBucket = rest.startsWith("bucket.");
    const name = names.find((known) => rest === known || (isForBucket && rest.endsWith(`.${known}`)));
    if (name === undefined) {
      if (HARMLESS.test(rest) || HARMLESS.test(rest.replace(/^bucket\.[^.]+\./, ""))) continue;
      throw new SparkError(`The embedded engine can't obey ${key}. After ${PREFIX} it takes ${OBEYED.join(", ")}.`);
    }
    const bucket = rest.slice("bucket.".length, -name.length - 1);
    if (isForBucket && !own.has(bucket)) own.set(bucket, new Map());
    (isForBucket ? own.get(bucket)! : shared).set(OLD_NAMES.get(name) ?? name, value.trim());
  }
  const usual = settingsFrom(shared);
  const special = new Map([...own].map(([bucket, given]) => [bucket, settingsFrom(new Map([...shared, ...given]))]));
  return (bucket) => special.get(bucket.toLowerCase()) ?? usual;
}
