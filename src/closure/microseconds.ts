/** A SQL timestamp is finer than a Date, so the Date carries the rest, from 0 to 999, out of sight. */

export const microsecondsOf = (date: Date): number => (date as { microseconds?: number }).microseconds ?? 0;

export const withMicroseconds = (date: Date, value: number): Date =>
  value === 0 ? date : Object.defineProperty(date, "microseconds", { value, writable: true, configurable: true });

/** Up to this many milliseconds from 1970, a double tells microseconds apart. */
export const MAX_FINE_TIME = 2 ** 42;

export const fineTime = (date: Date): number => date.getTime() + microsecondsOf(date) / 1000;

export function dateAt(time: number): Date {
  const whole = Math.floor(time);
  return withMicroseconds(new Date(whole), Math.round((time - whole) * 1000) || 0);
}
