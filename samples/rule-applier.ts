// Which licensing rule applies to each track? A rule for its artist on its label beats one for its artist alone.
// Run it with `sparkts-shell samples/rule-applier.ts`. Every step keeps its TypeScript types.

class Track {
  constructor(
    readonly title: string,
    readonly artistId: number,
    readonly labelId: number,
  ) {}
}

interface Named {
  id: number;
  name: string;
}

interface Rule {
  artistId: number;
  /** Null for any label. */
  labelId: number | null;
  action: string;
}

const tracks = spark.createDataset([
  new Track("Low Tide", 1, 10),
  new Track("Paper Moons", 1, 20),
  new Track("Switchback", 2, 10),
  new Track("Third Rail", 2, 20),
  new Track("Unsigned", 3, 99),
]);
const artists = spark.createDataset<Named>([
  { id: 1, name: "The Examples" },
  { id: 2, name: "Sample Trio" },
  { id: 3, name: "Placeholder" },
]);
const labels = spark.createDataset<Named>([
  { id: 10, name: "North" },
  { id: 20, name: "South" },
]);
const rules = spark.createDataset<Rule>([
  { artistId: 1, labelId: null, action: "monetize" },
  { artistId: 1, labelId: 20, action: "block" },
  { artistId: 2, labelId: 10, action: "track" },
]);

// Inner joins: a track whose label is unknown drops out.
const described = tracks
  .joinWith(artists, tracks.col("artistId").equalTo(artists.col("id")))
  .joinWith(labels, col("_1.labelId").equalTo(labels.col("id")))
  .map(([[track, artist], label]) => ({ track, artist, label }));

const labelRules = rules.filter("labelId is not null");
const artistRules = rules.filter("labelId is null");

const ruled = described
  .joinWith(
    labelRules,
    col("artist.id")
      .equalTo(labelRules.col("artistId"))
      .and(col("label.id").equalTo(labelRules.col("labelId"))),
    "left_outer",
  )
  .joinWith(artistRules, col("_1.artist.id").equalTo(artistRules.col("artistId")), "left_outer")
  .map(([[{ track, artist, label }, labelRule], artistRule]) => ({
    title: track.title,
    artist: artist.name,
    label: label.name,
    action: (labelRule ?? artistRule)?.action ?? null,
  }));

ruled.orderBy("title").show();
