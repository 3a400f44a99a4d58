// The collectors, and one collector's runs.

import { call } from "../core/api.js";
import { el } from "../core/dom.js";
import { moment, number, zonedMoment } from "../core/format.js";
import { linkTo } from "../core/route.js";
import { heading } from "../model/vocabulary.js";
import { openCollectorForm } from "../parts/collector-form.js";
import { icon } from "../parts/icons.js";
import { deleteTask, historyCard, historyQuery, relativeTime, scheduledCard } from "../parts/scheduled.js";
import { emptyState, messageOf, toast } from "../parts/states.js";
import { backLink, badge, card, table } from "../parts/widgets.js";

/** @import { Page } from "../parts/frame.js" */
/** @import { Collector, Stream } from "../parts/collector-form.js" */

/** @typedef {{ startedAt: string, status: string, error: string | null, notKept?: { rows: number, from: string } } & Record<"rows" | "accepted" | "duplicates" | "ignored" | "rejected", number>} Run */

const RUN_HEADINGS = ["@Started", "Status", "#Rows", "#New", "#Seen before", "#Ignored", "#Rejected", "Error"];

/**
 * @param {URLSearchParams} parameters
 * @returns {Page}
 */
export function collectorsPage(parameters) {
  const id = parameters.get("id");
  if (id) {
    const load = (/** @type {AbortSignal} */ signal) =>
      withRuns(`v1/collectors/${encodeURIComponent(id)}`, parameters, signal);
    return { title: "Collector", parent: backLink(linkTo("/collectors"), "Collectors"), isLive: true, load };
  }
  const click = () => openCollectorForm();
  const add = el("button", { class: "button primary", id: "add", hidden: true, click }, icon("plus"), "Add collector");
  return {
    title: "Collectors",
    subtitle: "They fetch queries and sign-ins from Snowflake and Databricks, and fill the registry.",
    tools: [add],
    isLive: true,
    async load(signal) {
      /** @type {{ collectors: Collector[] }} */
      const { collectors } = await call("v1/collectors", { signal });
      add.hidden = false;
      if (collectors.length > 0) return el("div", "stack", ...collectors.map((item) => collectorCard(item, true)));
      const advice = "Add one for each account. Trino and Spark push their records and need none.";
      return emptyState("No collectors yet", advice, null, "download");
    },
  };
}

/**
 * @param {string} path
 * @param {URLSearchParams} parameters
 * @param {AbortSignal} signal
 */
async function withRuns(path, parameters, signal) {
  /** @type {[Collector, { runs: Run[], next: string | null }]} */
  const [item, { runs, next }] = await Promise.all([
    call(path, { signal }),
    call(`${path}/runs?${historyQuery(parameters)}`, { signal }),
  ]);
  const history = { title: "Run history", headings: RUN_HEADINGS, rows: runs.map(runRow), next };
  const streams = card(
    "Streams",
    null,
    table(["Stream", "Read up to", "#Entries", "Error"], item.streams.map(streamRow)),
  );
  return el("div", "stack", collectorCard(item, false), streams, historyCard(history, parameters));
}

/**
 * @param {Collector} item
 * @param {boolean} isListed
 */
function collectorCard(item, isListed) {
  const { type, account, host } = item.source;
  const title = item.name ?? heading(type);
  // The page keeps its elements while they look the same, so the settings are fetched afresh.
  const edit = () =>
    call(`v1/collectors/${item.id}`).then(openCollectorForm, (error) => toast(messageOf(error), "danger"));
  return scheduledCard("collectors", item, {
    title,
    place: `${type} · ${account ?? host} · ${item.id}`,
    progress: [
      ["Collected events", number(item.collectedEvents)],
      ["Complete up to", relativeTime(item.position)],
      ["Warehouse time", `About ${number(item.warehouseHoursPerMonth)} h a month`],
    ],
    isListed,
    tools: [
      el("button", { class: "button", id: `edit-${item.id}`, click: edit }, "Edit"),
      !isListed && deleteTask("collectors", item.id, title, "Its events and what it synced stay."),
    ],
  });
}

/** @param {Stream} stream */
function streamRow({ name, position, entries, lastError }) {
  const count = entries === undefined ? null : number(entries);
  return [name, relativeTime(position) ?? "Not synced yet", count, lastError && el("span", "wraps", lastError)];
}

/** @param {Run} run */
function runRow({ startedAt, status, rows, accepted, duplicates, ignored, rejected, error, notKept }) {
  const outcome = badge({ label: heading(status), tone: status === "FAILED" ? "danger" : "good" });
  return [
    moment(startedAt),
    outcome,
    ...[rows, accepted, duplicates, ignored, rejected].map(number),
    el(
      "span",
      "wraps",
      error,
      notKept && ` ${number(notKept.rows)} rejected rows from ${zonedMoment(notKept.from)} were not kept.`,
    ),
  ];
}
