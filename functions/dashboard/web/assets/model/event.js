// Reads an event for display. Beyond the envelope a sender may put any value anywhere, so every
// field is coerced to what the page expects.

import { parseExactly } from "../core/json.js";

/** @typedef {Record<string, unknown>} Fields */
/** @typedef {{ type: string, id: string, name: string }} Resource */
/** @typedef {ReturnType<typeof readEvent>} AuditEvent */

/** From most to least. */
const SCORES = ["HIGHLY_SENSITIVE", "SENSITIVE", "INDETERMINATE", "NONSENSITIVE"];

/** A query's context gives its event type and its technology. */
const CONTEXTS = new Map([
  ["SnowflakeContext", ["SnowflakeQuery", "SNOWFLAKE"]],
  ["DatabricksContext", ["DatabricksQuery", "DATABRICKS"]],
  ["TrinoContext", ["TrinoQuery", "STARBURST_TRINO"]],
]);

/** @param {unknown} value */
export function text(value) {
  return typeof value === "string" || typeof value === "boolean" ? String(value) : "";
}

/** @param {unknown} value */
export function fields(value) {
  return /** @type {Fields} */ (value && typeof value === "object" && !Array.isArray(value) ? value : {});
}

/**
 * @param {unknown} value
 * @returns {unknown[]}
 */
export function list(value) {
  return Array.isArray(value) ? value : [];
}

/** @param {unknown} value */
export const objects = (value) => list(value).map(fields);

/** @param {Fields} holder An object or a column. */
export const scoreOf = (holder) => text(fields(fields(holder.securityProfile).sensitivity).score);

/**
 * @param {Fields} value
 * @returns {Resource}
 */
function resource(value) {
  return { type: text(value.type), id: text(value.id), name: text(value.name) || text(value.id) };
}

/** @param {string} json The event as it is stored. */
export function readEvent(json) {
  const envelope = fields(parseExactly(json));
  const payload = fields(envelope.auditPayload);
  const [queryType, technology] = CONTEXTS.get(text(fields(payload.technologyContext).type)) ?? [];
  const payloadType = text(payload.type).replace(/AuditPayload$/, "");
  const type = text(envelope.type) || payloadType;
  const accessed = objects(payload.objectsAccessed);
  const scores = accessed.flatMap((object) => [object, ...objects(object.columns)]).map(scoreOf);
  const isIncomplete = payload.incomplete === true;
  // What is missing may be sensitive.
  if (isIncomplete && scores.includes("NONSENSITIVE")) scores.push("INDETERMINATE");
  const resources = (/** @type {unknown} */ value) =>
    objects(value)
      .map(resource)
      .filter(({ name }) => name);
  return {
    json,
    envelope,
    payload,
    id: text(envelope.id),
    type: ((type === "Query" || !type) && queryType) || type,
    time: text(envelope.eventTimestamp),
    action: text(envelope.action),
    status: text(envelope.actionStatus),
    actor: resource(fields(envelope.actor)),
    targets: resources(envelope.targets),
    related: resources(envelope.relatedResources),
    technology: technology ?? text(objects(envelope.targets)[0]?.technology),
    sql: text(payload.query),
    accessed,
    isIncomplete,
    isDownload: fields(payload.technologyContext).service === "DOWNLOAD",
    sensitivity: SCORES.find((score) => scores.includes(score)) ?? "",
  };
}
