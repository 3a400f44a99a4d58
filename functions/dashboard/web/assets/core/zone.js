// The time zone of all that is shown: the link's, or else the one last chosen, or else the browser's.
// A wall time is what that zone's clocks show, in milliseconds as if it were UTC.

import { currentRoute, go, linkHere } from "./route.js";

export const DAY = 86_400_000;
export const UTC = "UTC";
const ITEM = "uam.timeZone";

/** @type {Map<string, Intl.DateTimeFormat>} */
const formats = new Map();

/**
 * @param {string} timeZone
 * @param {"short" | "longOffset"} timeZoneName
 * @param {number} time
 */
function nameAt(timeZone, timeZoneName, time) {
  const key = `${timeZone} ${timeZoneName}`;
  const format = formats.get(key) ?? new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName });
  formats.set(key, format);
  return format.formatToParts(time).find(({ type }) => type === "timeZoneName")?.value ?? "";
}

/** @param {string | null} name The service takes IANA names only, where a browser also takes offsets. */
function known(name) {
  try {
    return name && /^[a-z]/i.test(name) && nameAt(name, "short", 0) ? name : undefined;
  } catch {
    return undefined;
  }
}

export const BROWSER_ZONE = known(new Intl.DateTimeFormat().resolvedOptions().timeZone) ?? UTC;

export function currentZone() {
  return known(currentRoute().parameters.get("timeZone")) ?? known(localStorage.getItem(ITEM)) ?? BROWSER_ZONE;
}

/** @param {string} zone Empty, to follow the browser. */
export function chooseZone(zone) {
  localStorage.setItem(ITEM, zone);
  go(linkHere({ timeZone: zone || undefined }));
}

/** @param {string} label */
export const zoned = (label) => `${label} (${currentZone()})`;

/** @param {number} time Gives such as `EDT` or `GMT+2`. */
export const zoneAt = (time) => nameAt(currentZone(), "short", time);

/** @param {number} time */
export function wallTime(time) {
  const [, sign, ...parts] = /([+-])(\d+):(\d+):?(\d*)/.exec(nameAt(currentZone(), "longOffset", time)) ?? [];
  const seconds = parts.reduce((sum, part) => 60 * sum + Number(part), 0);
  return time + (sign === "-" ? -1000 : 1000) * seconds;
}

/**
 * As the service does, takes the first of a time that clocks show twice, and moves on one that they skip.
 * @param {number} wall
 */
export function instantOf(wall) {
  const [before, after] = [wall - DAY, wall + DAY].map((near) => wall - (wallTime(near) - near));
  return wallTime(before) !== wall && wallTime(after) === wall ? after : before;
}

/**
 * The start of the day that is so many days after that of `time`.
 * @param {number} time
 * @param {number} days
 */
export function startOfDay(time, days = 0) {
  return instantOf((Math.floor(wallTime(time) / DAY) + days) * DAY);
}
