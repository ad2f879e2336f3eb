// The rule applier as composed steps: `sparkts-shell samples/operations/rule-applier.ts`.
// Each step takes operations and gives one, so a test can put other sources under it.
import { col, SparkOperation, type Dataset } from "sparkts";

type Source<T> = SparkOperation<Dataset<T>>;
type Track = { title: string; artistId: number; labelId: number };
type Named = { id: number; name: string };
type Rule = { artistId: number; labelId: number | null; action: string };

const source = <T extends object>(records: T[]): Source<T> =>
  SparkOperation.of((_, spark) => spark.createDataset(records));

const describe = (tracks: Source<Track>, artists: Source<Named>, labels: Source<Named>) =>
  tracks
    .map2(artists, (t, a) => t.joinWith(a, t.col("artistId").equalTo(a.col("id"))))
    .map2(labels, (t, l) => t.joinWith(l, col("_1.labelId").equalTo(l.col("id"))))
    .map((joined) => joined.map(([[track, artist], label]) => ({ title: track.title, artist, label })));

const applyRules = (described: ReturnType<typeof describe>, allRules: Source<Rule>) =>
  SparkOperation.gen(function* () {
    const [tracks, rules] = [yield* described, yield* allRules];
    const [byLabel, byArtist] = [rules.filter("labelId is not null"), rules.filter("labelId is null")];
    const onLabel = col("artist.id")
      .equalTo(byLabel.col("artistId"))
      .and(col("label.id").equalTo(byLabel.col("labelId")));
    return tracks
      .joinWith(byLabel, onLabel, "left_outer")
      .joinWith(byArtist, col("_1.artist.id").equalTo(byArtist.col("artistId")), "left_outer")
      .map(([[{ title }, labelRule], artistRule]) => ({ title, action: (labelRule ?? artistRule)?.action ?? null }));
  });

const tracks = source([
  { title: "Low Tide", artistId: 1, labelId: 10 },
  { title: "Paper Moons", artistId: 1, labelId: 20 },
  { title: "Third Rail", artistId: 2, labelId: 20 },
]);
const artists = source([
  { id: 1, name: "The Examples" },
  { id: 2, name: "Sample Trio" },
]);
const labels = source([
  { id: 10, name: "North" },
  { id: 20, name: "South" },
]);
const rules = source<Rule>([
  { artistId: 1, labelId: null, action: "monetize" },
  { artistId: 1, labelId: 20, action: "block" },
]);

// Nothing has run until here.
applyRules(describe(tracks, artists, labels), rules)
  .run(spark)
  .orderBy("title")
  .show();
