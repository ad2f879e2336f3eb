/** What is known of some plays. Any two add up, which is all that `reduceByKey` needs. */
export class Stats {
  static readonly NONE = new Stats(0, 0, 0);

  constructor(
    readonly plays: number,
    readonly seconds: number,
    readonly longest: number,
  ) {}

  static ofPlay(seconds: number): Stats {
    return new Stats(1, seconds, seconds);
  }

  plus(other: Stats): Stats {
    return new Stats(this.plays + other.plays, this.seconds + other.seconds, Math.max(this.longest, other.longest));
  }
}
