// Alerts in a table, and the card of open ones on the overview.

import { Problem, call } from "../core/api.js";
import { el } from "../core/dom.js";
import { moment, number } from "../core/format.js";
import { linkTo } from "../core/route.js";
import { SEVERITIES, UNNAMED, groupText } from "../model/monitor.js";
import { termOf } from "../model/vocabulary.js";
import { act } from "./scheduled.js";
import { messageOf, notice } from "./states.js";
import { badge, card, table } from "./widgets.js";

/** @import { Alert } from "../model/monitor.js" */

/** @typedef {{ alerts: Alert[], next: string | null }} AlertList */

export const ALERT_HEADINGS = ["Severity", "Alert", "For", "@Began", "#Events", "Action"];
const ON_OVERVIEW = 5;

/** @param {Alert} alert */
export function alertRow(alert) {
  return [
    badge(termOf(SEVERITIES, alert.severity)),
    el("a", { id: `alert-${alert.id}`, href: linkTo("/alerts", { id: alert.id }) }, alert.monitorName ?? UNNAMED),
    el("span", "wraps", groupText(alert)),
    moment(alert.firstAt),
    el("a", { id: `events-${alert.id}`, href: eventsLink(alert) }, number(alert.count)),
    alert.status === "OPEN" ? statusButton(alert) : el("span", "muted", "Acknowledged"),
  ];
}

/** @param {Alert} alert */
export function eventsLink({ eventsUrl, rule, q }) {
  // eslint-disable-next-line no-restricted-syntax -- A monitor reads the dates in its search in UTC.
  const zone = /\d{4}-\d\d-\d\d/.test(q) ? "&timeZone=UTC" : "";
  return `#/events${eventsUrl.slice(eventsUrl.indexOf("?"))}${rule.type === "silence" ? "&range=all" : ""}${zone}`;
}

/** @param {Alert} alert */
export function statusButton({ id, status }) {
  const [label, next, done] =
    status === "OPEN" ? ["Acknowledge", "ACKNOWLEDGED", "Acknowledged."] : ["Reopen", "OPEN", "It is open again."];
  const click = () => act(`v1/alerts/${id}`, { method: "PATCH", body: { status: next } }, done);
  return el("button", { class: "link", id: `status-${id}`, click }, label);
}

/**
 * Nothing while no alert is open, or for a reader who may not see alerts.
 * @param {AbortSignal} signal
 */
export async function openAlertsCard(signal) {
  try {
    /** @type {AlertList} */
    const { alerts } = await call(`v1/alerts?status=OPEN&limit=${ON_OVERVIEW}`, { signal });
    const all = el("a", { href: linkTo("/alerts") }, "View all");
    return alerts.length > 0 ? card("Open alerts", all, table(ALERT_HEADINGS, alerts.map(alertRow))) : null;
  } catch (error) {
    if (error instanceof Problem && error.status === 403) return null;
    return notice("warning", `Alerts could not be loaded. ${messageOf(error)}`);
  }
}
