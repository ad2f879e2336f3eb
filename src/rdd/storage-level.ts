/**
 * Spark's storage levels. They all work alike here: a cached partition is kept encoded in a temporary file, which the
 * operating system holds in memory while it has room.
 */
export const StorageLevel = {
  NONE: "NONE",
  MEMORY_ONLY: "MEMORY_ONLY",
  MEMORY_ONLY_2: "MEMORY_ONLY_2",
  MEMORY_ONLY_SER: "MEMORY_ONLY_SER",
  MEMORY_ONLY_SER_2: "MEMORY_ONLY_SER_2",
  MEMORY_AND_DISK: "MEMORY_AND_DISK",
  MEMORY_AND_DISK_2: "MEMORY_AND_DISK_2",
  MEMORY_AND_DISK_SER: "MEMORY_AND_DISK_SER",
  MEMORY_AND_DISK_SER_2: "MEMORY_AND_DISK_SER_2",
  DISK_ONLY: "DISK_ONLY",
  DISK_ONLY_2: "DISK_ONLY_2",
  DISK_ONLY_3: "DISK_ONLY_3",
  OFF_HEAP: "OFF_HEAP",
} as const;

export type StorageLevel = keyof typeof StorageLevel;
