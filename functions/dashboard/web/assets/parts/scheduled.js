// What every kind of task shares: a card with their health and controls, and a paged history.

import { call } from "../core/api.js";
import { el } from "../core/dom.js";
import { duration, relative, zonedMoment } from "../core/format.js";
import { go, linkHere, linkTo } from "../core/route.js";
import { heading } from "../model/vocabulary.js";
import { deleteButton } from "./confirm.js";
import { icon } from "./icons.js";
import { messageOf, notice, refresh, toast, withCode } from "./states.js";
import { badge, card, facts, table } from "./widgets.js";

/** @import { Child } from "../core/dom.js" */

/**
 * @typedef {object} Scheduled
 * @property {string} id
 * @property {string | null} name
 * @property {boolean} enabled
 * @property {string} interval
 * @property {string} [connectionStatus]
 * @property {number} lagSeconds
 * @property {string | null} nextRunAt
 * @property {string | null} lastError
 * @property {string | null} lastErrorAt
 * @property {string[]} warnings
 */
/** @typedef {"exports" | "collectors" | "monitors" | "channels"} Kind */

/** The schedule ticks once a minute, so a little lag is usual. */
const USUAL_LAG_SECONDS = 180;

/** @param {Scheduled & { lastDeliveredAt?: string | null }} item */
function health({ connectionStatus, enabled, lagSeconds, lastError, lastDeliveredAt }) {
  if (connectionStatus === "HALTED") return { label: "Halted", tone: "danger" };
  if (!enabled) return { label: "Paused", tone: "neutral" };
  if (connectionStatus ? connectionStatus === "FAILURE" : lastError) return { label: "Failing", tone: "danger" };
  if (connectionStatus === "PENDING") return { label: "Connecting", tone: "neutral" };
  if (lagSeconds > USUAL_LAG_SECONDS) return { label: "Behind", tone: "warning" };
  return lastDeliveredAt === null
    ? { label: "No alert sent yet", tone: "neutral" }
    : { label: "Healthy", tone: "good" };
}

/** @param {string | null} time */
export function relativeTime(time) {
  return time && el("time", { datetime: time, title: zonedMoment(time) }, relative(time));
}

/**
 * @param {Kind} kind
 * @param {Scheduled} item
 * @param {{ title: string, place: string, progress: [string, Child][], isListed: boolean, tools?: Child[], hidesSchedule?: boolean }} shown
 */
export function scheduledCard(kind, item, { title, place, progress, isListed, tools, hidesSchedule }) {
  const { id, enabled, lagSeconds, nextRunAt, lastError, lastErrorAt } = item;
  const name = el("div", "name", el("h2", {}, title), badge(health(item)), el("code", "muted", place));
  const history =
    isListed &&
    el("a", { class: "button", id: `history-${id}`, href: linkTo(`/${kind}`, { id }) }, icon("clock"), "History");
  const isDue = !nextRunAt || Date.parse(nextRunAt) <= Date.now();
  const state = facts([
    ...progress,
    ["Lag", lagSeconds > USUAL_LAG_SECONDS ? duration(lagSeconds) : "On time"],
    ["Schedule", !hidesSchedule && heading(item.interval)],
    ["Next run", !hidesSchedule && ((!enabled && "When resumed") || (isDue ? "Now" : relativeTime(nextRunAt)))],
  ]);
  return el(
    "section",
    { class: "card scheduled", "aria-label": title },
    el("header", {}, name, el("div", "tools", controls(kind, item), history, tools)),
    state,
    lastError && notice("danger", el("b", {}, "Last error, ", relativeTime(lastErrorAt), ": "), lastError),
    item.warnings.map((warning) => notice("warning", ...withCode(messageOf(warning)))),
  );
}

/**
 * Makes a change, and says how it went.
 * @param {string} path
 * @param {import("../core/api.js").Options} options
 * @param {string} done
 * @param {() => unknown} next
 */
export async function act(path, options, done, next = refresh) {
  try {
    await call(path, options);
    toast(done);
    next();
  } catch (error) {
    toast(messageOf(error), "danger");
  }
}

/**
 * @param {Kind} kind
 * @param {string} id
 * @param {string} title
 * @param {string} consequence
 */
export function deleteTask(kind, id, title, consequence) {
  const words = { label: "Delete", title: `Delete ${title}`, consequence, done: "Deleted." };
  return deleteButton(`v1/${kind}/${id}`, words, () => go(linkTo(`/${kind}`)));
}

/**
 * @param {Kind} kind
 * @param {Scheduled} item
 */
function controls(kind, { id, enabled }) {
  const path = `v1/${kind}/${id}`;
  const run = () => act(`${path}/run`, { method: "POST" }, "It is due to run now.");
  const toggle = () => act(path, { method: "PATCH", body: { enabled: !enabled } }, enabled ? "Paused." : "Resumed.");
  return [
    el("button", { class: "button", id: `run-${id}`, disabled: !enabled, click: run }, icon("refresh"), "Run now"),
    el(
      "button",
      { class: "button", id: `pause-${id}`, click: toggle },
      icon(enabled ? "pause" : "play"),
      enabled ? "Pause" : "Resume",
    ),
  ];
}

/**
 * The query for the page of history that the URL names.
 * @param {URLSearchParams} parameters
 */
export function historyQuery(parameters) {
  return new URLSearchParams({ limit: "20", cursor: parameters.get("cursor") ?? "" });
}

/**
 * @param {{ title: string, headings: string[], rows: Child[][], next: string | null, none?: string }} history
 * @param {URLSearchParams} parameters
 */
export function historyCard({ title, headings, rows, next, none = "It has not run yet" }, parameters) {
  const newest = parameters.has("cursor") && el("a", { id: "newest", href: linkHere({ cursor: undefined }) }, "Newest");
  const older = next && el("a", { id: "older", href: linkHere({ cursor: next }) }, "Older");
  const content = rows.length > 0 ? table(headings, rows) : el("p", "nothing muted", none);
  return card(title, el("div", "tools", newest, older), content);
}
