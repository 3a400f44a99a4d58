// A table of the users or the data sources that were active, with their counts.

import { search } from "../core/api.js";
import { el } from "../core/dom.js";
import { number } from "../core/format.js";
import { changed, linkTo } from "../core/route.js";
import { caveats, emptyState } from "./states.js";
import { table } from "./widgets.js";

/** @import { Range } from "../core/range.js" */
/** @import { Changes } from "../core/route.js" */

/** The most values that the API counts at once. */
const MOST_ROWS = 1000;

/** @type {[heading: string, filters: Changes, tone?: string][]} */
const COLUMNS = [
  ["Events", {}],
  ["Queries", { action: "QUERY" }],
  ["Sensitive", { action: "QUERY", sensitivity: "SENSITIVE" }, "sensitive"],
  ["Highly sensitive", { action: "QUERY", sensitivity: "HIGHLY_SENSITIVE" }, "secret"],
  ["Refusals", { actionStatus: "UNAUTHORIZED" }, "danger"],
];

/**
 * @param {{ noun: string, facet: string, slice: Changes, linkFor: (value: string) => string }} kind
 * @param {Range} range
 * @param {AbortSignal} signal
 */
export async function directory({ noun, facet, slice, linkFor }, range, signal) {
  const filters = changed(new URLSearchParams(), { ...slice, ...range.bounds, facet, facetSize: String(MOST_ROWS) });
  const results = await Promise.all(COLUMNS.map(([, more]) => search(filters, more, signal)));
  const listed = results[0].facets[facet];
  const notices = caveats(results);
  if (listed.length === 0) {
    return el(
      "div",
      "stack",
      notices,
      emptyState("No activity in this time range", "A wider range may show more.", null, "clock"),
    );
  }
  const counts = results.map(({ facets }) => new Map(facets[facet].map(({ value, count }) => [value, count])));
  /** @type {(value: string, column: number) => HTMLElement} */
  const cell = (value, column) => {
    const count = counts[column].get(value);
    if (!count && results[column].distinct[facet] <= MOST_ROWS) return el("span", "muted", "0");
    const [, more, tone] = COLUMNS[column];
    const href = linkTo("/events", { ...slice, ...more, [facet]: value });
    return el("a", { href, class: tone && `badge ${tone}` }, count ? number(count) : "View");
  };
  const rows = listed.map(({ value }) => [
    el("a", { class: "name", href: linkFor(value) }, value),
    ...COLUMNS.map((_, column) => cell(value, column)),
  ]);
  const all = results[0].distinct[facet];
  const cut =
    all > MOST_ROWS &&
    el("p", "muted", `The ${number(MOST_ROWS)} most active of ${number(all)}. Search to find the others.`);
  return el(
    "div",
    "stack",
    notices,
    cut,
    el("div", "card", table([noun, ...COLUMNS.map(([name]) => `#${name}`)], rows)),
  );
}
