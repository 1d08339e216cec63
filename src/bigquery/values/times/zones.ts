import { ValueError } from "../codec";
import { DAY_SECONDS, isoSeconds } from "./calendar";

const MAX_CACHED_DAYS = 40_000;
const MAX_CACHED_ZONES = 32;

/** Turns wall times of one zone into instants. Intl is slow, so offsets are kept by day. */
export class Zone {
  private readonly format: Intl.DateTimeFormat | undefined;
  private readonly changesByDay = new Map<number, number>();
  private readonly offsetsByDay = new Map<number, number>();

  /** Throws a RangeError for a name that is no zone. */
  constructor(readonly name: string) {
    // Starting Intl costs a cold start tens of milliseconds, and UTC has no need of it.
    this.format =
      name === "UTC" ? undefined : new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
  }

  /**
   * When the clocks change, a wall time can be skipped or come twice. With `strict` both are refused. Otherwise the
   * offset from before the change applies: the first of two, and a skipped time moves forward by the gap.
   */
  instant(wallSeconds: number, strict: boolean): number {
    if (!this.format) return wallSeconds;
    const day = Math.floor(wallSeconds / DAY_SECONDS);
    const before = this.offsetOnDay(day - 1);
    const after = this.offsetOnDay(day + 2);
    if (before === after) return wallSeconds - before;

    const change = this.changeNear(day, before);
    const fitting = [
      ...(wallSeconds - before < change ? [before] : []),
      ...(wallSeconds - after >= change ? [after] : []),
    ];
    if (!strict || fitting.length === 1) return wallSeconds - (fitting[0] ?? before);
    const wall = isoSeconds(wallSeconds).replace("T", " ");
    throw new ValueError(
      fitting.length === 0
        ? `The clocks in ${this.name} skip ${wall}. Choose another time, or add an offset such as ${offsetText(after)}.`
        : `${wall} comes twice in ${this.name}. Add ${offsetText(before)} for the first or ${offsetText(after)} for the second.`,
    );
  }

  /** Returns how many seconds the zone is ahead of UTC at this instant. */
  offsetAt(epochSeconds: number): number {
    const text = this.format?.format(epochSeconds * 1000) ?? "";
    const [, sign, hours, minutes, seconds = 0] = /GMT([+\-−])(\d+):(\d+)(?::(\d+))?$/.exec(text) ?? [];
    if (sign === undefined) return 0;
    return (sign === "+" ? 1 : -1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  }

  /** The first instant, from the day before `day`, whose offset is no longer `before`. */
  private changeNear(day: number, before: number): number {
    const known = this.changesByDay.get(day);
    if (known !== undefined) return known;
    let [earlier, later] = [(day - 1) * DAY_SECONDS, (day + 2) * DAY_SECONDS];
    while (later - earlier > 1) {
      const middle = Math.floor((earlier + later) / 2);
      if (this.offsetAt(middle) === before) earlier = middle;
      else later = middle;
    }
    if (this.changesByDay.size >= MAX_CACHED_DAYS) this.changesByDay.clear();
    this.changesByDay.set(day, later);
    return later;
  }

  private offsetOnDay(day: number): number {
    let offset = this.offsetsByDay.get(day);
    if (offset === undefined) {
      if (this.offsetsByDay.size >= MAX_CACHED_DAYS) this.offsetsByDay.clear();
      offset = this.offsetAt(day * DAY_SECONDS);
      this.offsetsByDay.set(day, offset);
    }
    return offset;
  }
}

const zones = new Map<string, Zone>();

export function findZone(name: string): Zone | undefined {
  let zone = zones.get(name);
  if (zone) return zone;
  try {
    zone = new Zone(name);
  } catch {
    return undefined;
  }
  if (zones.size >= MAX_CACHED_ZONES) zones.clear();
  zones.set(name, zone);
  return zone;
}

export function offsetText(seconds: number): string {
  return `${seconds < 0 ? "-" : "+"}${isoSeconds(Math.abs(seconds)).slice(11, 16)}`;
}
