// Saves a search's events, or a report, as a file, fetching it page by page.

import { search } from "../core/api.js";
import { el } from "../core/dom.js";
import { counted } from "../core/format.js";
import { wallTime } from "../core/zone.js";
import { CSV_HEADER, csvRow } from "../model/csv.js";
import { icon } from "./icons.js";
import { messageOf, notice, toast, withCode } from "./states.js";
import { dropdown, openDialog } from "./widgets.js";

/** @import { AuditEvent } from "../model/event.js" */
/** @typedef {{ label: string, extension: string, header: string, row: (event: AuditEvent) => string }} Format */
/** @typedef {{ name: string, extension: string, header: string, noun: string, command: string }} File `command` has no limit. */
/** @typedef {{ lines: string[], total?: number, next: string | null, partial: boolean }} Lines */

/** What a browser's tab can be trusted to hold. */
const MOST_LINES = 100_000;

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
 * @param {URLSearchParams} filters
 * @param {Format} format
 */
function download(filters, { extension, header, row }) {
  return save(
    { name: "events", extension, header, noun: "event", command: "uam search --all" },
    async (cursor, signal) => {
      const page = await search(filters, { limit: "1000", cursor }, signal, extension);
      return { ...page, lines: page.events.map(row) };
    },
  );
}

/**
 * A file that would be short of any line is not saved.
 * @param {File} file
 * @param {(cursor: string | undefined, signal: AbortSignal) => Promise<Lines>} fetchPage
 */
export async function save({ name, extension, header, noun, command }, fetchPage) {
  const [progress, cancel] = [el("progress", { "aria-label": "Progress" }), new AbortController()];
  const body = el("div", "form", progress, el("p", "muted", `Fetching the ${noun}s. Close this to cancel.`));
  const dialog = openDialog("modal", "Download", body);
  dialog.addEventListener("close", () => cancel.abort());
  const parts = [new Blob([header])];
  let fetched = 0;
  try {
    /** @type {string | undefined} */
    let cursor;
    do {
      const { lines, total, next, partial } = await fetchPage(cursor, cancel.signal);
      fetched += lines.length;
      if (partial) throw new Error("some events have not been searched yet; try again in a moment");
      if ((total ?? fetched) > MOST_LINES) {
        throw new Error(
          `a download holds up to ${counted(MOST_LINES, noun)}; narrow the search, or use \`${command}\``,
        );
      }
      parts.push(new Blob(lines));
      if (total) [progress.max, progress.value] = [total, fetched];
      cursor = next ?? undefined;
    } while (cursor);
  } catch (error) {
    return body.replaceChildren(notice("danger", "Nothing was saved. ", ...withCode(messageOf(error))));
  }
  dialog.close();
  const href = URL.createObjectURL(new Blob(parts));
  const today = new Date(wallTime(Date.now())).toISOString().slice(0, 10);
  el("a", { href, download: `${name}-${today}.${extension}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  toast(`Downloaded ${counted(fetched, noun)}.`);
}
