// The access report of a user or a data source: first and last use, how often, and how often refused.

import { call, search } from "../core/api.js";
import { el, replace } from "../core/dom.js";
import { counted, moment, number } from "../core/format.js";
import { changed, linkHere, linkTo, userLink } from "../core/route.js";
import { csvHeader, csvLine } from "../model/csv.js";
import { ownObjects } from "../model/own-objects.js";
import { phraseIn } from "../model/vocabulary.js";
import { save } from "./download.js";
import { icon } from "./icons.js";
import { messageOf, notice, partialNotice, toast } from "./states.js";
import { card, table } from "./widgets.js";

/** @import { Range } from "../core/range.js" */
/** @import { Changes } from "../core/route.js" */

/** @typedef {{ actor: string, object: string, first: string, last: string, queries: number, refused: number }} Row */
/** @typedef {{ rows: Row[], next: string | null, partial: boolean, notes: string[] }} Access */
/**
 * @typedef {object} Subject
 * @property {Changes} slice The filters of the page.
 * @property {string[]} [objects] Only their rows.
 * @property {string} [doubt] What the reader should know of the rows.
 */

const SHOWN_AT_FIRST = 15;
const SHOWN_NEXT = 200;
const MOST_FETCHED = 10_000;
const SAMPLE_SIZE = 20;
const MOST_SAMPLES = 5;
const KINDS = new Map([
  ["object", "Table"],
  ["objectColumn", "Column"],
]);
/** Those of `uam report access --csv`. */
const CSV_COLUMNS = /** @type {const} */ (["actor", "object", "first", "last", "queries", "refused"]);

/**
 * Finds a data source's own tables in its events. Rows for the tables joined to them would count
 * only those joins, and pass for all use.
 * @param {Changes} slice
 * @param {Range} range
 * @param {AbortSignal} signal
 * @returns {Promise<Subject>}
 */
export async function sourceSubject(slice, range, signal) {
  const filters = changed(new URLSearchParams(), { ...slice, ...range.bounds });
  /** @type {Set<string>} */
  const objects = new Set();
  for (let samples = 0; samples < MOST_SAMPLES; samples++) {
    // Sources can share a name, so ask again for the events that name none of the tables found so far.
    const q = ["object:*", ...[...objects].map((name) => `NOT ${phraseIn("object", name)}`)].join(" ");
    const found = await search(filters, { q, limit: String(SAMPLE_SIZE) }, signal).catch((error) => {
      // A name may be too long for a query, or have no word in it.
      if (error.code !== "invalid_query") throw error;
    });
    const own = found?.events.map((event) => ownObjects(event, String(slice.target)));
    if (!own || own.some((names) => names.length === 0)) break;
    for (const name of own.flat()) objects.add(name);
    if (!found?.next) return { slice, objects: [...objects] };
  }
  const doubt =
    "Its events do not make clear which tables are this data source, so all that they name are listed. " +
    "Each row counts only the queries that also used this data source.";
  return { slice, doubt };
}

/**
 * @param {Subject} subject
 * @param {URLSearchParams} parameters The page's.
 * @param {Range} range
 * @param {AbortSignal} signal
 */
export async function accessCard({ slice, objects, doubt }, parameters, range, signal) {
  const by = parameters.get("by") === "objectColumn" ? "objectColumn" : "object";
  const query = changed(new URLSearchParams(), { ...slice, object: objects, ...range.bounds, by });
  const headings = [...(slice.actor ? [] : ["User"]), KINDS.get(by) ?? "", "@First", "@Last", "#Queries", "#Refused"];
  let shown = await fetchPage(query, SHOWN_AT_FIRST, null, signal);

  const click = async () => {
    more.disabled = true;
    try {
      const page = await fetchPage(query, SHOWN_NEXT, shown.next, signal);
      const firstNew = shown.rows.length;
      shown = { ...page, rows: [...shown.rows, ...page.rows], partial: shown.partial || page.partial };
      draw();
      content.querySelectorAll("tbody tr")[firstNew]?.querySelector("a")?.focus();
    } catch (error) {
      if (!signal.aborted) toast(messageOf(error), "danger");
    }
    more.disabled = false;
  };
  const [content, more] = [el("div", "access-report"), el("button", { class: "more", click })];
  const draw = () => {
    const rows = shown.rows.map((row) => cells(row, slice, by));
    replace(
      content,
      partialNotice([shown]),
      doubt && notice("warning", doubt),
      rows.length > 0 ? table(headings, rows) : el("p", "nothing muted", "None in this time range"),
    );
    more.textContent = `Show more than these ${counted(rows.length, "row")}`;
    more.hidden = !shown.next;
  };
  draw();
  return card("Access report", tools(query, shown.rows.length > 0), content, more);
}

/**
 * @param {URLSearchParams} query
 * @param {number} limit
 * @param {string | null} cursor
 * @param {AbortSignal} signal
 * @param {Record<string, string>} [headers]
 * @returns {Promise<Access>}
 */
function fetchPage(query, limit, cursor, signal, headers) {
  return call(`v1/reports/access?${changed(query, { limit: String(limit), cursor: cursor ?? undefined })}`, {
    signal,
    headers,
  });
}

/**
 * @param {Row} row
 * @param {Changes} slice
 * @param {string} by
 */
function cells({ actor, object, first, last, queries, refused }, slice, by) {
  const events = (/** @type {Changes} */ more) => linkTo("/events", { ...slice, actor, [by]: object, ...more });
  /** @type {(count: number, noun: string, more: Changes, tone?: string) => HTMLElement} */
  const tally = (count, noun, more, tone) => {
    const label = `${counted(count, noun)}: ${actor}, ${object}`;
    return el("a", { class: tone, href: events(more), "aria-label": label }, number(count));
  };
  return [
    ...(slice.actor ? [] : [el("a", { class: "name", href: userLink(actor) }, actor)]),
    el("a", { class: "wraps", href: events({}) }, object),
    ...[first, last].map((time) => el("time", { datetime: time }, moment(time))),
    tally(queries, "event", {}),
    refused > 0
      ? tally(refused, "refusal", { actionStatus: "UNAUTHORIZED" }, "badge danger")
      : el("span", "muted", "0"),
  ];
}

/**
 * @param {URLSearchParams} query
 * @param {boolean} hasRows
 */
function tools(query, hasRows) {
  const choices = [...KINDS].map(([by, noun]) => {
    const current = by === query.get("by") && "true";
    const attributes = { class: "button quiet", id: `by-${by}`, href: linkHere({ by }), "aria-current": current };
    return el("a", attributes, `By ${noun.toLowerCase()}`);
  });
  const file = { name: "access", extension: "csv", header: csvHeader(CSV_COLUMNS), noun: "row" };
  const click = () =>
    save({ ...file, command: "uam report access" }, async (cursor, signal) => {
      const page = await fetchPage(query, MOST_FETCHED, cursor ?? null, signal, { "X-UAM-Download": file.extension });
      return { ...page, lines: page.rows.map((row) => csvLine(CSV_COLUMNS.map((name) => String(row[name])))) };
    });
  const download = el("button", { class: "button", disabled: !hasRows, click }, icon("download"), "Download CSV");
  return el("div", "tools access-tools", choices, download);
}
