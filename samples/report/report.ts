// The Report is pure RDD logic. It reads and writes nothing, so a test can hand it a few lines.
import type { RDD } from "sparkts";
import type { LogLine, UserId, VideoId } from "./log-line.js";
import { Stats } from "./stats.js";

export interface VideoRow {
  video: VideoId;
  plays: number;
  seconds: number;
  longest: number;
  fans: number;
}

/** A line that lacks a field gives undefined, which `flatMap` passes over. */
const playOf = ({ video, seconds }: LogLine): [VideoId, Stats][] | undefined =>
  video && seconds !== undefined ? [[video, Stats.ofPlay(seconds)]] : undefined;

const likeOf = ({ video, user }: LogLine): [VideoId, UserId][] | undefined => video && user && [[video, user]];

export function videoReport(lines: RDD<LogLine>): RDD<VideoRow> {
  const events = (name: string) => lines.filter((line) => line.event === name);
  const stats = events("play")
    .flatMap(playOf)
    .reduceByKey((a, b) => a.plus(b));
  const fans = events("like").flatMap(likeOf).distinct();
  return stats.cogroup(fans).map(([video, [[total = Stats.NONE], users]]) => ({ video, ...total, fans: users.length }));
}
