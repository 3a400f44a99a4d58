// CSV for a spreadsheet. Events are in the columns of `uam search --csv`.

/** @import { AuditEvent } from "./event.js" */

const HEADINGS = ["eventTimestamp", "id", "eventType", "action", "actionStatus", "actor", "targets", "query", "event"];

export const CSV_HEADER = csvHeader(HEADINGS);

/**
 * Without the byte-order mark, Excel guesses the encoding.
 * @param {readonly string[]} headings
 */
export function csvHeader(headings) {
  return `\ufeff${csvLine(headings)}`;
}

/** @param {AuditEvent} event */
export function csvRow({ time, id, type, action, status, actor, targets, sql, json }) {
  return csvLine([time, id, type, action, status, actor.id, targets.map(({ name }) => name).join(", "), sql, json]);
}

/** @param {readonly string[]} cells */
export function csvLine(cells) {
  return `${cells.map(cell).join(",")}\r\n`;
}

/**
 * An apostrophe marks as text what a spreadsheet would run as a formula.
 * @param {string} text
 */
function cell(text) {
  const mark = /^[\s\p{Cc}]*[=+\-@＝＋－＠]/u.test(text) ? "'" : "";
  return `"${mark}${text.replaceAll('"', '""')}"`;
}
