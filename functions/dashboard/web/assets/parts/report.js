// The totals, charts and rankings of a slice of activity: all of it, a user's, or a data source's.

import { search } from "../core/api.js";
import { el } from "../core/dom.js";
import { counted, number, percent } from "../core/format.js";
import { preset } from "../core/range.js";
import { changed, dataSourceLink, linkHere, linkTo, userLink } from "../core/route.js";
import { OUTCOMES, SENSITIVE, SENSITIVITIES, labelOf, termOf } from "../model/vocabulary.js";
import { legend, timeChart } from "./chart.js";
import { eventList } from "./event-list.js";
import { caveats, emptyState } from "./states.js";
import { card, facetValue } from "./widgets.js";

/** @import { Count, Results } from "../core/api.js" */
/** @import { Range } from "../core/range.js" */
/** @import { Changes } from "../core/route.js" */
/** @import { Term } from "../model/vocabulary.js" */

const RANKED = 7;
const LISTED = 8;
const CHART_HEIGHT = 172;

/** The subsets that a report counts. A query that was refused or failed is not an access. */
const SUBSETS = {
  all: {},
  queries: { action: "QUERY" },
  accesses: { action: "QUERY", actionStatus: "SUCCESS" },
  refusals: { actionStatus: "UNAUTHORIZED" },
};
/** @typedef {keyof typeof SUBSETS} Subset */

/** The page that a facet's value has, besides its events. */
const PAGES = new Map([
  ["actor", userLink],
  ["target", dataSourceLink],
]);

export class Report {
  /**
   * @param {Range} range
   * @param {Changes} slice The filters that every part shares.
   * @param {AbortSignal} signal
   */
  static async load(range, slice, signal) {
    const filters = changed(new URLSearchParams(), { ...slice, ...range.bounds });
    /** @type {(subset: Subset, more: Changes) => Promise<Results>} */
    const count = (subset, more) => search(filters, { ...SUBSETS[subset], facetSize: String(RANKED), ...more }, signal);
    const [interval, limit] = [range.interval, String(LISTED)];
    const [all, queries, accesses, refusals] = await Promise.all([
      count("all", { interval, splitBy: "actionStatus", limit, facet: "actor,eventType" }),
      count("queries", { interval, splitBy: "sensitivity", limit: "1", facet: "actor,target,sensitivity,technology" }),
      count("accesses", { facet: "actor,target,objectColumn,tag" }),
      count("refusals", { limit, facet: "actor" }),
    ]);
    return new Report(range, slice, { all, queries, accesses, refusals });
  }

  /**
   * @param {Range} range
   * @param {Changes} slice
   * @param {Record<Subset, Results>} results
   */
  constructor(range, slice, results) {
    this.range = range;
    this.slice = slice;
    this.results = results;
  }

  /**
   * The totals and the charts, then a row of cards, then a list with cards beside it.
   * @param {(HTMLElement | false)[]} row
   * @param {HTMLElement} list
   * @param {HTMLElement[]} aside
   * @param {HTMLElement} [wide] A card between the two.
   */
  show(row, list, aside, wide) {
    const notices = caveats(Object.values(this.results));
    if (this.results.all.total === 0) return el("div", "stack", notices, this.#empty());
    const charts = [
      this.#chart("Activity by outcome", "all", "actionStatus", OUTCOMES),
      this.#chart("Queries by sensitivity", "queries", "sensitivity", SENSITIVITIES),
    ];
    return el(
      "div",
      "stack",
      notices,
      this.#totals(),
      el("div", "columns halves", charts),
      el("div", "columns quarters", row),
      wide,
      el("div", "columns with-aside", list, el("div", "stack", aside)),
    );
  }

  /**
   * @param {string} title
   * @param {Subset} among
   * @param {string} facet
   */
  ranking(title, among, facet) {
    const counts = this.results[among].facets[facet];
    const row = (/** @type {Count} */ { value, count }) => {
      const [events, label] = [this.#events({ ...SUBSETS[among], [facet]: value }), labelOf(facet, value)];
      const name = el(
        "a",
        { class: "truncate", href: PAGES.get(facet)?.(value) ?? events, title: label },
        facetValue(facet, value),
      );
      const tally = el("a", { href: events, "aria-label": `${counted(count, "event")}: ${label}` }, number(count));
      const item = el("li", {}, name, tally);
      item.style.setProperty("--share", String(count / counts[0].count));
      return item;
    };
    const tone = among === "refusals" ? "danger" : "normal";
    return card(title, null, counts.length > 0 ? el("ol", `ranking ${tone}`, counts.map(row)) : nothing());
  }

  /**
   * @param {string} title
   * @param {"all" | "refusals"} among
   */
  recent(title, among) {
    const { events, total } = this.results[among];
    const all = el("a", { href: this.#events(SUBSETS[among]) }, `View all ${number(total)}`);
    return total > 0 ? card(title, all, eventList(events)) : card(title, null, nothing());
  }

  /** @param {Changes} filters */
  #events(filters) {
    return linkTo("/events", { ...this.slice, ...filters });
  }

  #totals() {
    const { all, queries, refusals } = this.results;
    /** @type {(label: string, count: number, note: string, filters: Changes, tone?: string) => HTMLElement} */
    const total = (label, count, note, filters, tone) => {
      const name = el("span", {}, tone && el("i", `swatch ${tone}`), label);
      return el("a", { href: this.#events(filters) }, name, el("b", {}, number(count)), el("small", "muted", note));
    };
    const scored = SENSITIVE.map((sensitivity) => {
      const { label, tone } = termOf(SENSITIVITIES, sensitivity);
      const count = queries.facets.sensitivity.find(({ value }) => value === sensitivity)?.count ?? 0;
      return total(
        label,
        count,
        `${percent(count, queries.total)} of queries`,
        { ...SUBSETS.queries, sensitivity },
        tone,
      );
    });
    const { actor: users, eventType: types } = all.distinct;
    const { actor: askers, target: sources } = queries.distinct;
    const reach = this.slice.target ? `by ${counted(askers, "user")}` : `on ${counted(sources, "data source")}`;
    const cells = [
      total(
        "Events",
        all.total,
        this.slice.actor ? `of ${counted(types, "type")}` : `by ${counted(users, "user")}`,
        {},
      ),
      total("Queries", queries.total, reach, SUBSETS.queries),
      ...scored,
      total("Refusals", refusals.total, `${percent(refusals.total, all.total)} of events`, SUBSETS.refusals, "danger"),
    ];
    return el("section", { class: "totals", "aria-label": "Totals" }, cells);
  }

  /**
   * @param {string} title
   * @param {Subset} among
   * @param {string} facet
   * @param {Term[]} terms
   */
  #chart(title, among, facet, terms) {
    const { histogram, total } = this.results[among];
    if (total === 0) return card(title, null, nothing());
    const linkFor = (/** @type {Changes} */ changes) => this.#events({ ...SUBSETS[among], ...changes });
    const rest = facet === "sensitivity" ? "Unclassified" : "Other";
    const chart = { histogram, facet, terms, rest, linkFor, height: CHART_HEIGHT, bounds: this.range.bounds };
    return card(title, null, timeChart(chart), legend(chart, false));
  }

  #empty() {
    if (this.range.id === "all") {
      return emptyState("No events yet", [
        "Events appear as soon as they are sent, such as by ",
        el("code", {}, "uam send"),
        ".",
      ]);
    }
    const widen = el("a", { class: "button", href: linkHere(preset("all")) }, "Show all kept events");
    return emptyState(
      "No activity in this time range",
      "Nothing was recorded. A wider range may show more.",
      widen,
      "clock",
    );
  }
}

function nothing() {
  return el("p", "nothing muted", "None in this time range");
}
