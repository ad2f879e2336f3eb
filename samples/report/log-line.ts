/** Ids are all strings, and brands keep one kind from being passed for another. */
export type UserId = string & { readonly brand: "UserId" };
export type VideoId = string & { readonly brand: "VideoId" };

/** A line such as `2024-03-01T09:00:04Z play user=u1 video=v7 seconds=30`. Each field is undefined if the line lacks it. */
export class LogLine {
  private parsed?: Record<string, string>;

  constructor(readonly text: string) {}

  get event(): string | undefined {
    return this.text.split(" ", 2).at(1);
  }

  get user() {
    return this.fields.user as UserId | undefined;
  }

  get video() {
    return this.fields.video as VideoId | undefined;
  }

  get seconds(): number | undefined {
    return /^\d+$/.test(this.fields.seconds ?? "") ? Number(this.fields.seconds) : undefined;
  }

  /** Parsed at first need, so the lines that a report passes over cost little. */
  private get fields(): Record<string, string | undefined> {
    return (this.parsed ??= Object.fromEntries(
      [...this.text.matchAll(/(\w+)=(\S+)/g)].map(([, key, value]) => [key, value]),
    ));
  }
}
