type Chunks = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

export interface ListedFile {
  url: string;
  size: number;
  /** Is given back to `read`, which should fail if the file has changed since. */
  version?: string;
}

/** From byte `start` up to, but not including, `end`. */
export interface ByteRange {
  start: number;
  end: number;
  version?: string;
}

/** Files behind URLs of one scheme. It is captured like a callback, and its methods run on the executors. */
export interface FileSystem {
  /** All the files whose URLs start with `prefix`. One that gives their sizes must be able to read a range. */
  list(prefix: string): (string | ListedFile)[] | Promise<(string | ListedFile)[]>;
  read(url: string, range?: ByteRange): Chunks | Promise<Chunks>;
  write?(url: string, content: AsyncIterable<Uint8Array>): void | Promise<void>;
  remove?(url: string): void | Promise<void>;
  /** Runs on the driver before each use, and gives the file system for a context with these settings. */
  configured?(settings: ReadonlyMap<string, string>): FileSystem;
}
