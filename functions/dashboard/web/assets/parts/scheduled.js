// What exports and collectors share: a card with their health and controls, and a paged history.

import { call } from "../core/api.js";
import { el } from "../core/dom.js";
import { duration, moment, relative } from "../core/format.js";
import { linkHere, linkTo } from "../core/route.js";
import { heading } from "../model/vocabulary.js";
import { icon } from "./icons.js";
import { messageOf, notice, refresh, toast } from "./states.js";
import { badge, card, facts, table } from "./widgets.js";

/** @import { Child } from "../core/dom.js" */

/**
 * @typedef {object} Scheduled
 * @property {string} id
 * @property {string | null} name
 * @property {boolean} enabled
 * @property {string} interval
 * @property {string} connectionStatus
 * @property {number} lagSeconds
 * @property {string | null} nextRunAt
 * @property {string | null} lastError
 * @property {string | null} lastErrorAt
 * @property {string[]} warnings
 */
/** @typedef {"exports" | "collectors"} Kind */

/** The schedule ticks once a minute, so a little lag is usual. */
const USUAL_LAG_SECONDS = 180;

/** @param {Scheduled} item */
function health({ connectionStatus, enabled, lagSeconds }) {
  if (connectionStatus === "HALTED") return { label: "Halted", tone: "danger" };
  if (!enabled) return { label: "Paused", tone: "neutral" };
  if (connectionStatus === "FAILURE") return { label: "Failing", tone: "danger" };
  if (connectionStatus === "PENDING") return { label: "Connecting", tone: "neutral" };
  return lagSeconds > USUAL_LAG_SECONDS ? { label: "Behind", tone: "warning" } : { label: "Healthy", tone: "good" };
}

/** @param {string | null} time */
export function relativeTime(time) {
  return time && el("time", { datetime: time, title: `${moment(time)} UTC` }, relative(time));
}

/**
 * @param {Kind} kind
 * @param {Scheduled} item
 * @param {{ title: string, place: string, progress: [string, Child][], isListed: boolean }} shown
 */
export function scheduledCard(kind, item, { title, place, progress, isListed }) {
  const { id, enabled, lagSeconds, nextRunAt, lastError, lastErrorAt } = item;
  const name = el("div", "name", el("h2", {}, title), badge(health(item)), el("code", "muted", place));
  const history =
    isListed &&
    el("a", { class: "button", id: `history-${id}`, href: linkTo(`/${kind}`, { id }) }, icon("clock"), "History");
  const isDue = !nextRunAt || Date.parse(nextRunAt) <= Date.now();
  const state = facts([
    ...progress,
    ["Lag", lagSeconds > USUAL_LAG_SECONDS ? duration(lagSeconds) : "On time"],
    ["Schedule", heading(item.interval)],
    ["Next run", (!enabled && "When resumed") || (isDue ? "Now" : relativeTime(nextRunAt))],
  ]);
  return el(
    "section",
    { class: "card scheduled", "aria-label": title },
    el("header", {}, name, el("div", "tools", controls(kind, item), history)),
    state,
    lastError && notice("danger", el("b", {}, "Last error, ", relativeTime(lastErrorAt), ": "), lastError),
    item.warnings.map((warning) => notice("warning", messageOf(warning))),
  );
}

/**
 * @param {Kind} kind
 * @param {Scheduled} item
 */
function controls(kind, { id, enabled }) {
  /** @type {(path: string, options: import("../core/api.js").Options, done: string) => Promise<void>} */
  const act = async (path, options, done) => {
    try {
      await call(`v1/${kind}/${id}${path}`, options);
      toast(done);
      refresh();
    } catch (error) {
      toast(messageOf(error), "danger");
    }
  };
  const run = () => act("/run", { method: "POST" }, "It is due to run now.");
  const toggle = () => act("", { method: "PATCH", body: { enabled: !enabled } }, enabled ? "Paused." : "Resumed.");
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
 * @param {{ title: string, headings: string[], rows: Child[][], next: string | null }} history
 * @param {URLSearchParams} parameters
 */
export function historyCard({ title, headings, rows, next }, parameters) {
  const newest = parameters.has("cursor") && el("a", { id: "newest", href: linkHere({ cursor: undefined }) }, "Newest");
  const older = next && el("a", { id: "older", href: linkHere({ cursor: next }) }, "Older");
  const content = rows.length > 0 ? table(headings, rows) : el("p", "nothing muted", "It has not run yet");
  return card(title, el("div", "tools", newest, older), content);
}
