// The time range: `range=7d` for one that ends now, or `from` and `to` for a fixed one.

import { period, zonedMoment } from "./format.js";
import { DAY, currentZone, instantOf, startOfDay, wallTime } from "./zone.js";

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DEFAULT = "24h";

export const PRESETS = [
  { id: "1h", label: "Last hour", length: HOUR, step: MINUTE },
  { id: "24h", label: "Last 24 hours", length: DAY, step: 30 * MINUTE },
  { id: "7d", label: "Last 7 days", length: 7 * DAY, step: 3 * HOUR },
  { id: "30d", label: "Last 30 days", length: 30 * DAY, step: DAY },
  { id: "90d", label: "Last 90 days", length: 90 * DAY, step: DAY },
];

/**
 * @typedef {object} Range
 * @property {string} id A preset's, `all` or `custom`.
 * @property {string} label
 * @property {{ from?: string, to?: string, timeZone: string }} bounds
 * @property {string} interval For a histogram.
 */

/**
 * @param {URLSearchParams} parameters
 * @returns {Range}
 */
export function rangeOf(parameters) {
  const [from, to] = [parameters.get("from") || undefined, parameters.get("to") || undefined];
  const timeZone = currentZone();
  if (from || to)
    return { id: "custom", label: customLabel(from, to), bounds: { from, to, timeZone }, interval: "auto" };
  const preset = PRESETS.find(({ id }) => id === (parameters.get("range") ?? DEFAULT));
  if (!preset) return { id: "all", label: "All kept events", bounds: { timeZone }, interval: "auto" };
  const [start, end] = endingNow(preset);
  const bounds = { from: timestamp(start), to: timestamp(end), timeZone };
  return { id: preset.id, label: preset.label, bounds, interval: `${preset.step / MINUTE}m` };
}

/**
 * Widened to whole buckets, so that a count and the events behind it cover the same time.
 * @param {{ length: number, step: number }} preset
 */
function endingNow({ length, step }) {
  const now = Date.now();
  if (step === DAY) return [startOfDay(now, -length / DAY), startOfDay(now, 1)];
  const end = now - (wallTime(now) % step) + step;
  return [end - length - step, end];
}

/**
 * @param {string | undefined} from
 * @param {string | undefined} to
 */
function customLabel(from = "", to = "") {
  const [start, end] = [boundOf(from), boundOf(to)];
  if (start < end) return period(start, end);
  const [word, text, time] = from ? ["Since", from, start] : ["Before", to, end];
  return `${word} ${Number.isNaN(time) ? text : zonedMoment(timestamp(time))}`;
}

/**
 * The time that `from` or `to` names, or NaN. As in the service, a date starts at local midnight.
 * @param {string} text
 */
export function boundOf(text = "") {
  const time = Date.parse(text);
  return /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(time) ? instantOf(time) : time;
}

/**
 * The change to a link that fixes its range.
 * @param {number} from
 * @param {number} to
 */
export function between(from, to) {
  return { range: undefined, from: timestamp(from), to: timestamp(to) };
}

/**
 * The change to a link that gives it a preset, or `all`.
 * @param {string} range
 */
export function preset(range) {
  return { range, from: undefined, to: undefined };
}

/** @param {number} time */
function timestamp(time) {
  return new Date(time).toISOString().replace(".000Z", "Z");
}
