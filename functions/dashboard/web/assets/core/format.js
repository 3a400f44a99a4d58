// Numbers and times as people read them.

import { UTC, startOfDay, wallTime, zoneAt } from "./zone.js";

const GROUPED = new Intl.NumberFormat("en");
const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumFractionDigits: 1 });
const DAY = new Intl.DateTimeFormat("en-US", { timeZone: UTC, month: "short", day: "numeric" });

/** @type {[string, number][]} */
const UNITS = [
  ["day", 86_400],
  ["hour", 3_600],
  ["minute", 60],
];

/** @param {number} count */
export const number = (count) => GROUPED.format(count);

/** @param {number} count */
export const compact = (count) => COMPACT.format(count);

/**
 * @param {number} count
 * @param {string} one
 */
export function counted(count, one, many = `${one}s`) {
  return `${number(count)} ${count === 1 ? one : many}`;
}

/**
 * @param {number} part
 * @param {number} whole
 */
export function percent(part, whole) {
  if (part === 0) return "0%";
  const share = (100 * part) / whole;
  return share < 0.1 ? "Under 0.1%" : `${Number(share.toFixed(1))}%`;
}

/** @param {number} count */
export function bytes(count) {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, count)) / 3));
  return `${Number((count / 1000 ** power).toFixed(1))} ${["B", "kB", "MB", "GB"][power]}`;
}

/** @param {number} seconds */
export function duration(seconds) {
  const unit = UNITS.find(([, length]) => seconds >= length);
  return unit ? counted(Math.round(seconds / unit[1]), unit[0]) : "under a minute";
}

/** @param {string} time */
export function relative(time) {
  const seconds = (Date.parse(time) - Date.now()) / 1000;
  return seconds > 0 ? `in ${duration(seconds)}` : `${duration(-seconds)} ago`;
}

/**
 * Such as `Jan 2`, with the year if it is not this one.
 * @param {number} time
 */
export function day(time) {
  const [date, today] = [time, Date.now()].map((it) => new Date(wallTime(it)));
  const year = date.getUTCFullYear();
  return DAY.format(date) + (year === today.getUTCFullYear() ? "" : ` ${year}`);
}

/**
 * @param {number} time
 * @param {boolean} withSeconds
 */
export function clock(time, withSeconds = false) {
  return new Date(wallTime(time)).toISOString().slice(-13, withSeconds ? -5 : -8);
}

/**
 * A time that the browser cannot read, such as a leap second, is shown as it was written.
 * @param {string} text
 */
export function moment(text) {
  const time = Date.parse(text);
  return Number.isNaN(time) ? text : `${day(time)}, ${clock(time, true)}`;
}

/** @param {string} text */
export function zonedMoment(text) {
  const time = Date.parse(text);
  return Number.isNaN(time) ? text : `${moment(text)} ${zoneAt(time)}`;
}

/**
 * @param {number} from
 * @param {number} to
 */
export function period(from, to) {
  if (from === startOfDay(from) && to === startOfDay(from, 1)) return `${day(from)} ${zoneAt(from)}`;
  const withSeconds = from % 60_000 !== 0 || to % 60_000 !== 0;
  const endDay = day(from) === day(to) ? "" : `${day(to)}, `;
  const startZone = zoneAt(from) === zoneAt(to) ? "" : ` ${zoneAt(from)}`;
  return `${day(from)}, ${clock(from, withSeconds)}${startZone} – ${endDay}${clock(to, withSeconds)} ${zoneAt(to)}`;
}

/** @param {string} text */
export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);
