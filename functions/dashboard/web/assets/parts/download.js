// Saves a search's events as a file, fetching them page by page.

import { search } from "../core/api.js";
import { el } from "../core/dom.js";
import { counted, number } from "../core/format.js";
import { CSV_HEADER, csvRow } from "../model/csv.js";
import { icon } from "./icons.js";
import { messageOf, notice, toast, withCode } from "./states.js";
import { dropdown, openDialog } from "./widgets.js";

/** @import { AuditEvent } from "../model/event.js" */
/** @typedef {{ label: string, extension: string, header: string, row: (event: AuditEvent) => string }} Format */

/** What a browser's tab can be trusted to hold. */
const MOST_EVENTS = 100_000;

/** @type {Format[]} */
const FORMATS = [
  { label: "CSV, for a spreadsheet", extension: "csv", header: CSV_HEADER, row: csvRow },
  { label: "NDJSON, exactly as stored", extension: "ndjson", header: "", row: ({ json }) => `${json}\n` },
];

/** @param {URLSearchParams} filters */
export function downloadMenu(filters) {
  // After the menu has closed, so that the dialog gives the keyboard back to the menu's button.
  const start = (/** @type {Format} */ format) => setTimeout(() => download(filters, format));
  const choices = FORMATS.map((format) => el("button", { class: "choice", click: () => start(format) }, format.label));
  return dropdown("download", [icon("download"), "Download"], choices);
}

/**
 * A file that would be short of any event is not saved.
 * @param {URLSearchParams} filters
 * @param {Format} format
 */
async function download(filters, format) {
  const [progress, cancel] = [el("progress", { "aria-label": "Events fetched" }), new AbortController()];
  const body = el("div", "form", progress, el("p", "muted", "Fetching the events. Close this to cancel."));
  const dialog = openDialog("modal", "Download", body);
  dialog.addEventListener("close", () => cancel.abort());
  const parts = [new Blob([format.header])];
  let fetched = 0;
  try {
    for await (const { events, total } of pages(filters, cancel.signal)) {
      parts.push(new Blob(events.map(format.row)));
      fetched += events.length;
      [progress.max, progress.value] = [total, fetched];
    }
  } catch (error) {
    return body.replaceChildren(notice("danger", "Nothing was saved. ", ...withCode(messageOf(error))));
  }
  dialog.close();
  const href = URL.createObjectURL(new Blob(parts));
  el("a", { href, download: `events-${new Date().toISOString().slice(0, 10)}.${format.extension}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  toast(`Downloaded ${counted(fetched, "event")}.`);
}

/**
 * @param {URLSearchParams} filters
 * @param {AbortSignal} signal
 */
async function* pages(filters, signal) {
  /** @type {string | undefined} */
  let cursor;
  do {
    const page = await search(filters, { limit: "1000", cursor }, signal);
    if (page.partial) throw new Error("some events have not been searched yet; try again in a moment");
    if (page.total > MOST_EVENTS) {
      throw new Error(
        `a download holds up to ${number(MOST_EVENTS)} events; narrow the search, or use \`uam search --all\``,
      );
    }
    yield page;
    cursor = page.next ?? undefined;
  } while (cursor);
}
