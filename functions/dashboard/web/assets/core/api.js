// Calls the service. Paths are relative, so the dashboard also works under a proxy's prefix.

import { readEvent } from "../model/event.js";
import { objectsUnder } from "./json.js";
import { changed } from "./route.js";
import { currentKey, signOut } from "./session.js";

/** @import { AuditEvent } from "../model/event.js" */
/** @import { Changes } from "./route.js" */

/** @typedef {{ value: string, count: number }} Count */
/** @typedef {{ start: string, count: number, split?: Record<string, number> }} Bucket */
/** @typedef {{ intervalSeconds: number, buckets: Bucket[] }} Histogram */
/**
 * @typedef {object} Results
 * @property {number} total
 * @property {AuditEvent[]} events
 * @property {Record<string, Count[]>} facets
 * @property {Record<string, number>} distinct
 * @property {Histogram} histogram Only when asked for.
 * @property {string | null} next
 * @property {boolean} partial
 */
/** @typedef {{ method?: string, body?: object, key?: string, signal?: AbortSignal }} Options */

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
async function send(path, { method, body, key, signal }) {
  const sentKey = key ?? currentKey();
  // `fetch` refuses a header with other characters, and no key has them.
  const token = /^[!-~]+$/.test(sentKey ?? "") ? sentKey : "none";
  const headers = { Authorization: `Bearer ${token}`, ...(body && { "Content-Type": "application/json" }) };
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
  if (response.status === 401 && !key && sentKey === currentKey()) signOut(problem.message);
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

/**
 * Gives only counts unless `more` has a `limit`.
 * @param {URLSearchParams} filters
 * @param {Changes} more
 * @param {AbortSignal} [signal]
 * @returns {Promise<Results>}
 */
export async function search(filters, more, signal) {
  const text = await send(`v1/events?${changed(filters, { limit: "0", ...more })}`, { signal });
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

/**
 * The tenant's name, which is empty for a key without `admin` while there is no event to read it from.
 * It fails for a key that can neither read nor administer.
 * @param {string} [key] The session's, unless given.
 * @returns {Promise<string>}
 */
export async function tenantOf(key) {
  try {
    return JSON.parse(await send("v1/tenant", { key })).tenant;
  } catch (error) {
    if (!(error instanceof Problem && error.status === 403)) throw error;
    return JSON.parse(await send("v1/events?limit=1", { key })).events[0]?.tenantId ?? "";
  }
}
