// The monitors, those that are ready to switch on, and one monitor's alerts.

import { call } from "../core/api.js";
import { el } from "../core/dom.js";
import { number } from "../core/format.js";
import { changed, linkTo } from "../core/route.js";
import { SEVERITIES, UNNAMED } from "../model/monitor.js";
import { termOf } from "../model/vocabulary.js";
import { ALERT_HEADINGS, alertRow } from "../parts/alert-list.js";
import { icon } from "../parts/icons.js";
import { openMonitorForm } from "../parts/monitor-form.js";
import { deleteTask, historyCard, historyQuery, relativeTime, scheduledCard } from "../parts/scheduled.js";
import { messageOf, toast } from "../parts/states.js";
import { backLink, card, table } from "../parts/widgets.js";

/** @import { Settings } from "../model/monitor.js" */
/** @import { Scheduled } from "../parts/scheduled.js" */

/** @typedef {Scheduled & Settings & { summary: string, learning: boolean, pendingEvents: number, matchedEvents: number, raisedAlerts: number, lastAlertAt: string | null }} Monitor */
/** @typedef {{ id: string, description: string, monitor: Partial<Settings> }} Ready */

/**
 * @param {URLSearchParams} parameters
 * @returns {import("../parts/frame.js").Page}
 */
export function monitorsPage(parameters) {
  const id = parameters.get("id");
  if (id) {
    const load = (/** @type {AbortSignal} */ signal) => withAlerts(id, parameters, signal);
    return { title: "Monitor", parent: backLink(linkTo("/monitors"), "Monitors"), isLive: true, load };
  }
  const click = () => openMonitorForm({});
  const add = el("button", { class: "button primary", id: "add", hidden: true, click }, icon("plus"), "Add monitor");
  return {
    title: "Monitors",
    subtitle: "Each counts every event once, late ones too, and raises one alert for an episode.",
    tools: [add],
    isLive: true,
    async load(signal) {
      /** @type {[{ monitors: Monitor[] }, { ready: Ready[] }]} */
      const [{ monitors }, { ready }] = await Promise.all([
        call("v1/monitors", { signal }),
        call("v1/monitors/ready", { signal }),
      ]);
      add.hidden = false;
      const unused = ready.filter(({ monitor }) => !monitors.some(({ name }) => name === monitor.name));
      const cards = monitors.map((item) => monitorCard(item, true));
      return el("div", "stack", cards, unused.length > 0 && readyCard(unused));
    },
  };
}

/**
 * @param {string} monitorId
 * @param {URLSearchParams} parameters
 * @param {AbortSignal} signal
 */
async function withAlerts(monitorId, parameters, signal) {
  /** @type {[Monitor, import("../parts/alert-list.js").AlertList]} */
  const [item, { alerts, next }] = await Promise.all([
    call(`v1/monitors/${encodeURIComponent(monitorId)}`, { signal }),
    call(`v1/alerts?${changed(historyQuery(parameters), { monitorId })}`, { signal }),
  ]);
  const history = { title: "Its alerts", headings: ALERT_HEADINGS, rows: alerts.map(alertRow), next, none: "None" };
  return el("div", "stack", monitorCard(item, false), historyCard(history, parameters));
}

/**
 * @param {Monitor} item
 * @param {boolean} isListed
 */
function monitorCard(item, isListed) {
  const { id, groupBy, summary, channels } = item;
  const title = item.name ?? UNNAMED;
  // A card is drawn again only if it looks different, so `item` may be out of date.
  const edit = () =>
    call(`v1/monitors/${id}`).then(
      (now) => openMonitorForm(now, id),
      (error) => toast(messageOf(error), "danger"),
    );
  return scheduledCard("monitors", item, {
    title,
    place: `${summary}${groupBy.length > 0 ? `, by ${groupBy.join(" and ")}` : ""} · ${item.q || "Every event"}`,
    progress: [
      ["Severity", termOf(SEVERITIES, item.severity).label],
      ["Alerts", number(item.raisedAlerts)],
      ["Last alert", relativeTime(item.lastAlertAt) ?? "None yet"],
      ["Matching events", number(item.matchedEvents)],
      [item.learning ? "History to learn" : "Pending events", number(item.pendingEvents)],
      ["Channels", channels.length > 0 ? number(channels.length) : "None"],
    ],
    tools: [
      el("button", { class: "button", id: `edit-${id}`, click: edit }, "Edit"),
      deleteTask("monitors", id, title, "Its alerts stay."),
    ],
    hidesSchedule: true,
    isListed,
  });
}

/** @param {Ready[]} ready */
function readyCard(ready) {
  const row = (/** @type {Ready} */ { id, description, monitor }) => [
    el("b", {}, monitor.name),
    el("span", "wraps muted", description),
    el("button", { class: "button", id: `ready-${id}`, click: () => openMonitorForm(monitor) }, "Switch on"),
  ];
  return card("Ready to switch on", null, table(["Monitor", "What it finds", "Action"], ready.map(row)));
}
