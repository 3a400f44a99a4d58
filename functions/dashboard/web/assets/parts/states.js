// What stands in for content that is loading, absent or out of reach.

import { Problem } from "../core/api.js";
import { el } from "../core/dom.js";
import { capitalized } from "../core/format.js";
import { icon } from "./icons.js";

/** @import { Child } from "../core/dom.js" */
/** @import { IconName } from "./icons.js" */

const TOAST_MILLISECONDS = 6000;

export const refresh = () => dispatchEvent(new Event("refresh"));

export function loadingState() {
  return el("div", { class: "skeleton", role: "status", "aria-label": "Loading" }, el("i"), el("i"), el("i"));
}

/**
 * @param {string} title
 * @param {Child | Child[]} explanation
 * @param {Child} [action]
 * @param {IconName} picture
 */
export function emptyState(title, explanation, action, picture = "search") {
  return el("div", "card state", icon(picture), el("h2", {}, title), el("p", "muted", explanation), action);
}

/** @param {unknown} error */
export function messageOf(error) {
  const message = error instanceof Error ? error.message : String(error);
  // `q` is the API's name for the search box.
  return `${capitalized(message.replace(/^`q`: |\.$/g, ""))}.`;
}

/**
 * The service writes names in backticks.
 * @param {string} message
 */
export function withCode(message) {
  return message.split(/`([^`]+)`/).map((piece, index) => (index % 2 ? el("code", {}, piece) : piece));
}

/** @param {unknown} error */
export function errorState(error) {
  const state = describe(error instanceof Problem ? error.status : 0, error);
  state.role = "alert";
  return state;
}

/**
 * @param {number} status
 * @param {unknown} error
 */
function describe(status, error) {
  const message = withCode(messageOf(error));
  if (status === 403) {
    const isForKey = error instanceof Problem && error.message.includes("a key");
    if (!isForKey) return emptyState("You do not have access to this", message, null, "lock");
    const advice = " Sign out, then sign in with one that has it.";
    return emptyState("Your key does not allow this", [...message, advice], null, "lock");
  }
  if (status === 400) return emptyState("The search cannot be read", message, null, "alert");
  if (status === 404) return emptyState("Not found", message);
  const again = el("button", { class: "button", id: "again", click: refresh }, icon("refresh"), "Try again");
  return emptyState("This could not be loaded", message, again, "alert");
}

/**
 * @param {string} tone
 * @param {Child[]} children
 */
export function notice(tone, ...children) {
  return el("div", `notice ${tone}`, icon("alert"), el("p", {}, children));
}

/** @typedef {{ partial: boolean, notes: string[] }} Answer */

/** @param {Answer[]} results */
export function partialNotice(results) {
  if (!results.some(({ partial }) => partial)) return null;
  const again = el("button", { class: "link", click: refresh }, "Search again");
  return notice("warning", "Some events have not been searched yet, so counts may be low. ", again);
}

/**
 * Whether the answers are partial, and each of the service's notes on them once.
 * @param {Answer[]} results
 */
export function caveats(results) {
  const notes = [...new Set(results.flatMap(({ notes }) => notes))];
  return [partialNotice(results), ...notes.map((note) => notice("warning", ...withCode(note)))];
}

/**
 * Tells of an action's outcome for a few seconds.
 * @param {string} message
 * @param {"good" | "danger"} tone
 */
export function toast(message, tone = "good") {
  document.querySelector(".toast")?.remove();
  const picture = icon(tone === "good" ? "check" : "alert");
  const note = el("div", { class: `toast ${tone}`, role: "alert" }, picture, message);
  (document.querySelector("dialog[open]") ?? document.body).append(note);
  setTimeout(() => note.remove(), TOAST_MILLISECONDS);
}
