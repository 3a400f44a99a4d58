// The collectors, and one collector's runs.

import { call } from "../core/api.js";
import { el } from "../core/dom.js";
import { moment, number } from "../core/format.js";
import { linkTo } from "../core/route.js";
import { heading } from "../model/vocabulary.js";
import { historyCard, historyQuery, relativeTime, scheduledCard } from "../parts/scheduled.js";
import { emptyState } from "../parts/states.js";
import { backLink, badge } from "../parts/widgets.js";

/** @import { Page } from "../parts/frame.js" */
/** @import { Scheduled } from "../parts/scheduled.js" */

/** @typedef {Scheduled & { source: { type: string, account?: string, host?: string }, position: string, collectedEvents: number }} Collector */
/** @typedef {{ startedAt: string, status: string, error: string | null } & Record<"rows" | "accepted" | "duplicates" | "ignored" | "rejected", number>} Run */

const RUN_HEADINGS = ["Started (UTC)", "Status", "#Rows", "#New", "#Seen before", "#Ignored", "#Rejected", "Error"];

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
  return {
    title: "Collectors",
    subtitle: "They fetch query history from Snowflake and Databricks, which cannot push it.",
    isLive: true,
    async load(signal) {
      /** @type {{ collectors: Collector[] }} */
      const { collectors } = await call("v1/collectors", { signal });
      if (collectors.length > 0) return el("div", "stack", ...collectors.map((item) => collectorCard(item, true)));
      const advice = [
        "Add one with ",
        el("code", {}, "uam collectors"),
        ". Trino and Spark push their records and need none.",
      ];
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
  return el("div", "stack", collectorCard(item, false), historyCard(history, parameters));
}

/**
 * @param {Collector} item
 * @param {boolean} isListed
 */
function collectorCard(item, isListed) {
  const { type, account, host } = item.source;
  return scheduledCard("collectors", item, {
    title: item.name ?? heading(type),
    place: `${type} · ${account ?? host} · ${item.id}`,
    progress: [
      ["Collected events", number(item.collectedEvents)],
      ["Complete up to", relativeTime(item.position)],
    ],
    isListed,
  });
}

/** @param {Run} run */
function runRow({ startedAt, status, rows, accepted, duplicates, ignored, rejected, error }) {
  const outcome = badge({ label: heading(status), tone: status === "FAILED" ? "danger" : "good" });
  return [
    moment(startedAt),
    outcome,
    ...[rows, accepted, duplicates, ignored, rejected].map(number),
    error && el("span", "wraps", error),
  ];
}
