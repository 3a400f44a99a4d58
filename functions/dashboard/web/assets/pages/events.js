// Search: the query, filters and range in the URL, and the events that match them.

import { Problem, search } from "../core/api.js";
import { el } from "../core/dom.js";
import { counted } from "../core/format.js";
import { preset, rangeOf } from "../core/range.js";
import { changed, linkHere, linkTo } from "../core/route.js";
import { FACETS, MINOR_FACETS, OUTCOMES } from "../model/vocabulary.js";
import { legend, timeChart } from "../parts/chart.js";
import { downloadMenu } from "../parts/download.js";
import { eventList, eventRow } from "../parts/event-list.js";
import { FACET_SIZE, facetPanel, filterChips } from "../parts/facets.js";
import { monitorButton } from "../parts/monitor-form.js";
import { rangeControls, searchBox, syntaxHelp } from "../parts/search-controls.js";
import { caveats, emptyState, errorState, messageOf, toast } from "../parts/states.js";
import { accessNote } from "../parts/who-looked.js";
import { card } from "../parts/widgets.js";

/** @import { Results } from "../core/api.js" */
/** @import { Range } from "../core/range.js" */

const PAGE = { limit: "50" };
const CHART_HEIGHT = 84;

/**
 * @param {URLSearchParams} parameters
 * @returns {import("../parts/frame.js").Page}
 */
export function eventsPage(parameters) {
  const [query, range] = [parameters.get("q") ?? "", rangeOf(parameters)];
  const chosen = [...parameters].filter(([name]) => ["q", "excludeEventType"].includes(name) || FACETS.has(name));
  const filters = changed(new URLSearchParams(chosen), range.bounds);
  const box = searchBox(query, (q) => linkHere({ q: q || undefined }));
  return {
    title: "Events",
    subtitle: `Newest first. Times are in ${range.bounds.timeZone}.`,
    tools: [...rangeControls(range), downloadMenu(filters), monitorButton(filters)],
    bar: [el("div", "bar-row", box, syntaxHelp()), filterChips(filters), accessNote(filters)],
    load: (signal) => results(filters, range, signal).catch((error) => explained(error, query)),
  };
}

/**
 * @param {URLSearchParams} filters
 * @param {Range} range
 * @param {AbortSignal} signal
 */
async function results(filters, range, signal) {
  const facetSize = String(FACET_SIZE);
  const listed = [...FACETS.keys()].filter((facet) => !MINOR_FACETS.includes(facet));
  const whole = { ...PAGE, facet: listed, facetSize, interval: range.interval, splitBy: "actionStatus" };
  // A facet in use is counted without its own filter, so that its other values can be added.
  const inUse = [...FACETS.keys()].filter((facet) => filters.has(facet));
  const answers = await Promise.all([
    search(filters, whole, signal),
    ...inUse.map((facet) => search(filters, { [facet]: undefined, facet, facetSize }, signal)),
  ]);
  const [found, notices] = [answers[0], caveats(answers)];
  if (found.total === 0) return el("div", "stack", notices, noMatches(range));

  const { histogram } = found;
  const chart = {
    histogram,
    facet: "actionStatus",
    terms: OUTCOMES,
    rest: "Other",
    height: CHART_HEIGHT,
    linkFor: linkHere,
    bounds: range.bounds,
  };
  const summary = card(counted(found.total, "event"), legend(chart, true), timeChart(chart));
  const facets = facetPanel(Object.assign({}, ...answers.map((answer) => answer.facets)), filters);
  return el("div", "results", facets, el("div", "stack", notices, summary, pagedList(found, filters, signal)));
}

/**
 * @param {Results} first
 * @param {URLSearchParams} filters
 * @param {AbortSignal} signal
 */
function pagedList(first, filters, signal) {
  const list = eventList(first.events);
  let cursor = first.next;
  const click = async () => {
    more.disabled = true;
    try {
      const page = await search(filters, { ...PAGE, cursor: cursor ?? undefined }, signal);
      const rows = page.events.map(eventRow);
      list.append(...rows);
      rows[0]?.focus();
      cursor = page.next;
      more.hidden = !cursor;
      if (page.partial) toast("Some events have not been searched yet, so these may have gaps.", "danger");
    } catch (error) {
      if (!signal.aborted) toast(messageOf(error), "danger");
    }
    more.disabled = false;
  };
  const more = el("button", { class: "more", hidden: !cursor, click }, "Show more");
  return el("section", { class: "card", "aria-label": "Results" }, list, more);
}

/** @param {Range} range */
function noMatches(range) {
  const action =
    range.id === "all"
      ? el("a", { class: "button", href: linkTo("/events") }, "Clear the search")
      : el("a", { class: "button", href: linkHere(preset("all")) }, "Search all kept events");
  return emptyState("No events match", "Try fewer words, remove a filter, or widen the time range.", action);
}

/**
 * Marks the place in a bad query that the service names.
 * @param {unknown} error
 * @param {string} query
 */
function explained(error, query) {
  const state = errorState(error);
  const place = error instanceof Problem && error.code === "invalid_query" && /at character (\d+)/.exec(error.message);
  if (!place) return state;
  const [letters, index] = [[...query], Number(place[1]) - 1];
  const [before, after] = [letters.slice(0, index).join(""), letters.slice(index + 1).join("")];
  state.append(el("pre", "marked", before, el("mark", {}, letters[index] ?? " "), after));
  return state;
}
