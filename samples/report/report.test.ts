// The Report's unit test: `sparkts-shell samples/report/report.test.ts`. Under Vitest, import `test` from "vitest".
import { test } from "node:test";
import { assertRDDEquals, sharedContext } from "sparkts/testing";
import { LogLine, type VideoId } from "./log-line.js";
import { videoReport } from "./report.js";

/** A test names only the fields that it is about. */
function line({ event = "play", user = "u1", video = "v1", seconds = "10" } = {}): LogLine {
  return new LogLine(`2024-03-01T09:00:00Z ${event} user=${user} video=${video} seconds=${seconds}`);
}

const reportOn = (...lines: LogLine[]) => videoReport(sharedContext().parallelize(lines));
const row = (video: string, figures = {}) => ({
  video: video as VideoId,
  plays: 0,
  seconds: 0,
  longest: 0,
  fans: 0,
  ...figures,
});

test("adds up each video's plays", () => {
  assertRDDEquals(reportOn(line(), line({ seconds: "30" }), line({ video: "v2" })), [
    row("v1", { plays: 2, seconds: 40, longest: 30 }),
    row("v2", { plays: 1, seconds: 10, longest: 10 }),
  ]);
});

test("counts a fan once, also of a video that nobody played", () => {
  const like = (user: string) => line({ event: "like", user });
  assertRDDEquals(reportOn(like("u1"), like("u1"), like("u2")), [row("v1", { fans: 2 })]);
});

test("passes over bad lines", () => {
  assertRDDEquals(
    reportOn(new LogLine(""), line({ seconds: "soon" }), line({ video: "" }), line({ event: "like", user: "" })),
    [],
  );
});
