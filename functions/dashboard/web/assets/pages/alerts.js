// The alerts, and one alert with its events.

import { call, search } from "../core/api.js";
import { el } from "../core/dom.js";
import { number, zonedMoment } from "../core/format.js";
import { changed, linkHere, linkTo } from "../core/route.js";
import { SEVERITIES, UNNAMED } from "../model/monitor.js";
import { termOf } from "../model/vocabulary.js";
import { ALERT_HEADINGS, alertRow, eventsLink, statusButton } from "../parts/alert-list.js";
import { eventList } from "../parts/event-list.js";
import { historyCard, historyQuery } from "../parts/scheduled.js";
import { emptyState, partialNotice } from "../parts/states.js";
import { backLink, badge, card, facts } from "../parts/widgets.js";

/** @import { Alert } from "../model/monitor.js" */

/**
 * @param {URLSearchParams} parameters
 * @returns {import("../parts/frame.js").Page}
 */
export function alertsPage(parameters) {
  const id = parameters.get("id");
  if (id) {
    return { title: "Alert", parent: backLink(linkTo("/alerts"), "Alerts"), load: (signal) => oneAlert(id, signal) };
  }
  const showsAll = parameters.has("all");
  const href = linkHere({ all: showsAll ? undefined : "1", cursor: undefined });
  return {
    title: "Alerts",
    subtitle: "One for each episode that a monitor finds. The most recently raised come first.",
    tools: [el("a", { class: "button", id: "which", href }, showsAll ? "Show only open" : "Show acknowledged too")],
    isLive: true,
    async load(signal) {
      const query = changed(historyQuery(parameters), { status: showsAll ? undefined : "OPEN" });
      /** @type {import("../parts/alert-list.js").AlertList} */
      const { alerts, next } = await call(`v1/alerts?${query}`, { signal });
      if (alerts.length === 0 && !next && !parameters.has("cursor")) {
        const monitors = el("a", { class: "button", href: linkTo("/monitors") }, "Go to monitors");
        return emptyState(showsAll ? "No alerts" : "No open alerts", "Monitors raise them.", monitors, "bell");
      }
      const [title, rows] = [showsAll ? "All alerts" : "Open alerts", alerts.map(alertRow)];
      return historyCard({ title, headings: ALERT_HEADINGS, rows, next, none: "None on this page" }, parameters);
    },
  };
}

/**
 * @param {string} id
 * @param {AbortSignal} signal
 */
async function oneAlert(id, signal) {
  /** @type {Alert} */
  const alert = await call(`v1/alerts/${encodeURIComponent(id)}`, { signal });
  const filters = new URLSearchParams(alert.eventsUrl.slice(alert.eventsUrl.indexOf("?")));
  const found = await search(filters, { limit: "20" }, signal);
  const isSilence = alert.rule.type === "silence";
  const all = el("a", { href: eventsLink(alert) }, `View all ${number(found.total)}`);
  const events = found.total > 0 ? eventList(found.events) : el("p", "nothing muted", "None is kept");
  const title = isSilence ? "Latest matching events" : "Its events";
  return el("div", "stack", alertCard(alert), partialNotice([found]), card(title, all, events));
}

/** @param {Alert} alert */
function alertCard(alert) {
  const { monitorId, monitorName, q, summary, group, count, firstAt, lastAt, acknowledgedBy, acknowledgedAt } = alert;
  const title = monitorName ?? UNNAMED;
  const severity = badge(termOf(SEVERITIES, alert.severity));
  const values = Object.entries(group).map(([field, value]) => el("code", {}, `${field}: ${value ?? "(none)"}`));
  const name = el("div", "name", el("h2", {}, title), severity, values, el("code", "muted", q || "Every event"));
  const monitor = el("a", { class: "button", href: linkTo("/monitors", { id: monitorId }) }, "Its monitor");
  const state = facts([
    ["Rule", summary],
    ["Events", count > 0 && number(count)],
    [count > 0 ? "First event" : "Silent since", zonedMoment(firstAt)],
    ["Last event", count > 1 && zonedMoment(lastAt)],
    ["Raised", zonedMoment(alert.raisedAt)],
    ["Status", acknowledgedAt ? `Acknowledged by ${acknowledgedBy}, ${zonedMoment(acknowledgedAt)}` : "Open"],
  ]);
  const status = statusButton(alert);
  status.className = "button primary";
  const header = el("header", {}, name, el("div", "tools", monitor, status));
  return el("section", { class: "card scheduled", "aria-label": title }, header, state);
}
