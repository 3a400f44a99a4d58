// Calls the service. Paths are relative, so the dashboard also works under a proxy's prefix.

import { readEvent } from "../model/event.js";
import { ACCESS_TYPES } from "../model/vocabulary.js";
import { objectsUnder } from "./json.js";
import { changed } from "./route.js";
import { currentKey, isSignedIn, signOut } from "./session.js";

/** @import { AuditEvent } from "../model/event.js" */
/** @import { Changes } from "./route.js" */

/** @typedef {{ value: string, count: number }} Count */
/** @typedef {{ start: string, count: number, split?: Record<string, number> }} Bucket */
/** @typedef {{ intervalSeconds: number, buckets: Bucket[] }} Histogram */
/**
 * @typedef {object} Results
 * @property {number} total
 * @property {string[]} notes
 * @property {AuditEvent[]} events
 * @property {Record<string, Count[]>} facets
 * @property {Record<string, number>} distinct
 * @property {Histogram} histogram Only when asked for.
 * @property {string | null} next
 * @property {boolean} partial
 */
/** @typedef {{ method?: string, body?: object, key?: string, headers?: Record<string, string>, signal?: AbortSignal }} Options */
/** @typedef {Record<string, string[]>} Only Values by facet. */
/** @typedef {{ id: string, name: string, email?: string }} Identity */
/**
 * @typedef {object} Caller
 * @property {string} tenant
 * @property {Identity} actor
 * @property {string[]} scopes
 * @property {"key" | "personalKey" | "session"} credential
 * @property {string} id
 * @property {string | null} expiresAt
 * @property {Only[] | null} granted
 * @property {Only | null} only
 */

/** A gateway takes 10 KB of address and headers. */
const LONGEST_LIST_OF_SEARCHES = 4000;

export class Problem extends Error {
  /**
   * @param {number} status 0 if there was no answer.
   * @param {string} code
   * @param {string} detail
   */
  constructor(status, code, detail) {
    super(detail);
    this.status = status;
    this.code = code;
  }
}

/**
 * @param {string} path
 * @param {Options} options
 * @returns {Promise<string>} The answer's body.
 */
async function send(path, { method, body, key, headers: more, signal }) {
  const sentKey = key ?? currentKey();
  // `fetch` refuses a header with other characters, and no key has them.
  const token = /^[!-~]+$/.test(sentKey ?? "") ? sentKey : "none";
  /** @type {Record<string, string>} Without a key, the session's cookie serves. */
  const headers = sentKey === null ? {} : { Authorization: `Bearer ${token}` };
  Object.assign(headers, { "X-Requested-With": "uam" }, body && { "Content-Type": "application/json" }, more);
  const unreachable = () => {
    signal?.throwIfAborted();
    throw new Problem(0, "unreachable", "the service cannot be reached; check your connection");
  };
  const response = await fetch(path, { method, headers, signal, body: body && JSON.stringify(body) }).catch(
    unreachable,
  );
  const text = await response.text().catch(unreachable);
  if (response.ok) return text;
  const problem = problemOf(response.status, text);
  if (response.status === 401 && !key && sentKey === currentKey() && isSignedIn()) {
    // A browser drops an expired cookie, and the service then asks for a key.
    signOut(sentKey === null && problem.message.includes("`") ? "the session has ended" : problem.message);
  }
  throw problem;
}

/**
 * @param {number} status
 * @param {string} text A problem document, or whatever a gateway answered.
 */
function problemOf(status, text) {
  const fallback = `the service answered ${status}`;
  try {
    const { code, detail, message } = JSON.parse(text);
    return new Problem(status, code ?? "", detail ?? message ?? fallback);
  } catch {
    return new Problem(status, "", fallback);
  }
}

/**
 * @template Answer
 * @param {string} path
 * @param {Options} options
 * @returns {Promise<Answer>}
 */
export async function call(path, options = {}) {
  return JSON.parse((await send(path, options)) || "null");
}

/** @type {string[]} The searches that have been begun since the script last paused. */
let together = [];

/**
 * Names each search of a page in all of them, so that the service records the page as one event.
 * @param {URLSearchParams} query
 * @returns {Promise<Record<string, string>>}
 */
async function listed(query) {
  const list = together;
  list.push(String(changed(query, { cursor: undefined })));
  await Promise.resolve();
  if (together === list) together = [];
  const header = list.join(" ");
  return header.length <= LONGEST_LIST_OF_SEARCHES ? { "X-UAM-Searches": header } : {};
}

/**
 * Every look at a page adds to the record of who looked, so it shows only to a search that asks for it.
 * @param {URLSearchParams} filters
 */
export function leavesOutAccess(filters) {
  const isNamed = /\b(eventType|category)[:=]|ServiceS(earch|ign)/i.test(filters.get("q") ?? "");
  return !isNamed && !["id", "eventType", "category", "excludeEventType"].some((name) => filters.has(name));
}

/**
 * Gives only counts unless `more` has a `limit`.
 * @param {URLSearchParams} filters
 * @param {Changes} more
 * @param {AbortSignal} [signal]
 * @param {string} [download] The format that the events are to be saved in, for the record.
 * @returns {Promise<Results>}
 */
export async function search(filters, more, signal, download) {
  const query = changed(filters, { limit: "0", ...more });
  if (leavesOutAccess(filters)) for (const type of ACCESS_TYPES) query.append("excludeEventType", type);
  const headers = { ...(await listed(query)), ...(download && { "X-UAM-Download": download }) };
  const text = await send(`v1/events?${query}`, { headers, signal });
  return { ...JSON.parse(text), events: objectsUnder(text, "events").map(readEvent) };
}

/**
 * An id is the sender's, so several events can share one. Gives the newest 20.
 * @param {string} id
 */
export async function eventsWithId(id) {
  // As a filter, because a gateway alters a path that holds `/`, `?` or `%`.
  const found = await search(new URLSearchParams({ id }), { limit: "20" });
  if (found.total > 0) return found;
  throw new Problem(
    404,
    "not_found",
    found.partial ? "the event may not have been indexed yet" : "no kept event has this id",
  );
}

/** @type {Promise<Caller> | undefined} */
let caller;

/**
 * Who is signed in. The service is asked once, unless it fails.
 * @returns {Promise<Caller>}
 */
export function whoAmI() {
  caller ??= call("v1/me").catch((error) => {
    forgetCaller();
    throw error;
  });
  return caller;
}

export function forgetCaller() {
  caller = undefined;
}
