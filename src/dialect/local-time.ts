/** SQL for moving between instants and the time on the wall in a zone. */
import { zoneOf } from "../values/zones.js";
import { choose, reusing, quote } from "./sql-text.js";

const shifted = (sql: string, seconds: number): string => (seconds === 0 ? sql : `(${sql} + to_seconds(${seconds}))`);

export function localSql(instant: string, zoneName: string): string {
  const zone = zoneOf(zoneName);
  return zone.region
    ? `timezone(${quote(zone.region)}, make_timestamptz(epoch_us(${instant})))`
    : shifted(instant, zone.offsetAt(0n));
}

export function instantSql(local: string, zoneName: string): string {
  const zone = zoneOf(zoneName);
  if (!zone.region) return shifted(local, -zone.offsetAt(0n));
  const instant = (sql: string): string => `make_timestamp(epoch_us(timezone(${quote(zone.region!)}, ${sql})))`;
  // Of a time that happens twice, DuckDB takes the later and Spark the earlier, which has the day before's offset.
  return reusing(local, (time) => {
    const earlier = `(${instant(`${time} - to_days(1)`)} + to_days(1))`;
    return choose(`${localSql(earlier, zoneName)} = ${time}`, earlier, instant(time));
  });
}
