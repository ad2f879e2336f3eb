import type * as Sdk from "@aws-sdk/client-s3";
import { SparkError } from "sparkts";
import { requireFor, type ByteRange, type FileSystem, type ListedFile } from "sparkts/plugin";
import { bucketSettings, type BucketSettings } from "./settings.js";

/** An object or a prefix, and a client that reaches it. */
interface Store {
  client: Sdk.S3;
  place: { Bucket: string; Key: string; RequestPayer?: Sdk.RequestPayer };
  /** What a new object is made with. */
  creation: BucketSettings["creation"];
}

/** S3 takes parts of at least 5 MB, and at most 10,000 of them, so they grow as an upload goes on. */
const partBytes = (parts: number): number => 8 * 2 ** (20 + Math.floor(parts / 1000));

const RESUMES = 3;
const ADVICE: Record<string, string> = {
  CredentialsProviderError:
    "No AWS credentials were found. Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.",
  NoSuchBucket: "There is no such bucket.",
  NoSuchKey: "It is gone. Read the path again.",
  PreconditionFailed: "It has changed since it was listed. Read the path again.",
};

function explained(action: string, url: string, error: unknown): SparkError {
  const { name, message, code } = error as NodeJS.ErrnoException;
  return new SparkError(`Can't ${action} ${url}: ${ADVICE[name] ?? `${message || code} (${name})`}`);
}

async function list({ client, place }: Store, root: string): Promise<ListedFile[]> {
  const files: ListedFile[] = [];
  const { Key: Prefix, ...bucket } = place;
  let ContinuationToken: string | undefined;
  do {
    // XML can't carry every character that a key may have.
    const page = await client.listObjectsV2({ ...bucket, Prefix, ContinuationToken, EncodingType: "url" });
    for (const { Key = "", Size = 0, ETag } of page.Contents ?? []) {
      const key = page.EncodingType === "url" ? decodeURIComponent(Key.replaceAll("+", " ")) : Key;
      files.push({ url: root + key, size: Size, version: ETag });
    }
    if (page.IsTruncated && !page.NextContinuationToken)
      throw new Error("The store gave only a part of the listing, and no way to ask for the rest");
    ContinuationToken = page.NextContinuationToken;
  } while (ContinuationToken);
  return files;
}

/** The client retries requests. A body that breaks off is taken up here, from the same version of the object. */
async function* read({ client, place }: Store, range?: ByteRange): AsyncGenerator<Uint8Array> {
  let [at, IfMatch] = [range?.start ?? 0, range?.version];
  for (let breaks = 0; ; breaks++) {
    const Range = range || at > 0 ? `bytes=${at}-${range ? range.end - 1 : ""}` : undefined;
    const { Body, ETag } = await client.getObject({ ...place, Range, IfMatch });
    // Not every store heeds If-Match.
    if (IfMatch && ETag && IfMatch.replaceAll('"', "") !== ETag.replaceAll('"', ""))
      throw Object.assign(new Error(), { name: "PreconditionFailed" });
    IfMatch = ETag;
    try {
      for await (const chunk of Body as AsyncIterable<Uint8Array>) yield ((at += chunk.length), chunk);
      return;
    } catch (error) {
      if (breaks === RESUMES) throw error;
    }
  }
}

async function write({ client, place, creation }: Store, content: AsyncIterable<Uint8Array>): Promise<void> {
  const Parts: Sdk.CompletedPart[] = [];
  const held: Uint8Array[] = [];
  let bytes = 0;
  let UploadId: string | undefined;
  const sendPart = async (): Promise<void> => {
    UploadId ??= (await client.createMultipartUpload({ ...place, ...creation })).UploadId;
    const PartNumber = Parts.length + 1;
    const { ETag } = await client.uploadPart({ ...place, UploadId, PartNumber, Body: Buffer.concat(held.splice(0)) });
    Parts.push({ PartNumber, ETag });
    bytes = 0;
  };
  try {
    for await (const chunk of content) {
      held.push(chunk);
      if ((bytes += chunk.length) >= partBytes(Parts.length)) await sendPart();
    }
    if (Parts.length === 0) return void (await client.putObject({ ...place, ...creation, Body: Buffer.concat(held) }));
    if (bytes > 0) await sendPart();
    await client.completeMultipartUpload({ ...place, UploadId, MultipartUpload: { Parts } });
  } catch (error) {
    // The parts of an unfinished upload are paid for until it is aborted.
    if (UploadId) await client.abortMultipartUpload({ ...place, UploadId }).catch(() => {});
    throw error;
  }
}

async function connect(sdk: typeof Sdk, settings: BucketSettings): Promise<Sdk.S3> {
  const { region, credentials, isAnonymous } = settings;
  const endpoint = settings.endpoint ?? process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL;
  if (settings.requiresTls && /^http:/i.test(endpoint ?? ""))
    throw new Error("connection.ssl.enabled is true, but the endpoint starts with http://");
  const config: Sdk.S3ClientConfig = {
    endpoint,
    forcePathStyle: settings.isPathStyle ?? endpoint !== undefined,
    followRegionRedirects: true,
    maxAttempts: 5,
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 120_000 },
    credentials,
  };
  if (isAnonymous) {
    config.credentials = { accessKeyId: "", secretAccessKey: "" };
    config.signer = { sign: (request) => Promise.resolve(request) };
  }
  const client = new sdk.S3({ ...config, region });
  return client.config.region().then(
    () => client,
    () => new sdk.S3({ ...config, region: "us-east-1" }),
  );
}

/** Its settings are those of Hadoop's S3A, so that they hold on a cluster too. */
export function s3FileSystem(all: ReadonlyMap<string, string>): FileSystem {
  const require = requireFor("@aws-sdk/client-s3", import.meta.url);
  const settingsOf = bucketSettings(all);
  const clients = new Map<string, Promise<Sdk.S3>>();
  const open = async (url: string): Promise<Store> => {
    const [, Bucket, Key] = /^\w+:\/\/([^/]*)\/?(.*)$/s.exec(url)!;
    const settings = settingsOf(Bucket);
    // Otherwise every executor would print the SDK's notice about the versions of Node that it plans to support.
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
    if (!clients.has(Bucket)) clients.set(Bucket, connect(require("@aws-sdk/client-s3") as typeof Sdk, settings));
    const place = { Bucket, Key, RequestPayer: settings.requesterPays ? ("requester" as const) : undefined };
    return { client: await clients.get(Bucket)!, place, creation: settings.creation };
  };
  const attempt = <T>(action: string, url: string, work: (store: Store) => Promise<T>): Promise<T> =>
    open(url)
      .then(work)
      .catch((error: unknown) => Promise.reject(explained(action, url, error)));
  return {
    list: (prefix) => attempt("list", prefix, (store) => list(store, `${/^\w+:\/\/[^/]*/.exec(prefix)![0]}/`)),
    async *read(url, range) {
      try {
        yield* read(await open(url), range);
      } catch (error) {
        throw explained("read", url, error);
      }
    },
    write: (url, content) => attempt("write", url, (store) => write(store, content)),
    remove: (url) => attempt("remove", url, async ({ client, place }) => void (await client.deleteObject(place))),
  };
}
