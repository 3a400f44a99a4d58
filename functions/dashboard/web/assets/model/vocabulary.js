// The dashboard's words and colours for the API's names.

import { capitalized } from "../core/format.js";

/** @typedef {{ value: string, label: string, tone: string }} Term `tone` is a class that sets a colour. */

/** @type {Term[]} */
export const OUTCOMES = [
  { value: "SUCCESS", label: "Succeeded", tone: "normal" },
  { value: "FAILURE", label: "Failed", tone: "warning" },
  { value: "UNAUTHORIZED", label: "Refused", tone: "danger" },
];

/** @type {Term[]} */
export const SENSITIVITIES = [
  { value: "NONSENSITIVE", label: "Not sensitive", tone: "open" },
  { value: "INDETERMINATE", label: "Indeterminate", tone: "unsure" },
  { value: "SENSITIVE", label: "Sensitive", tone: "sensitive" },
  { value: "HIGHLY_SENSITIVE", label: "Highly sensitive", tone: "secret" },
];

export const SENSITIVE = ["SENSITIVE", "HIGHLY_SENSITIVE"];

/** Every facet, in the order that the events page lists them. */
export const FACETS = new Map([
  ["actionStatus", "Outcome"],
  ["sensitivity", "Sensitivity"],
  ["technology", "Platform"],
  ["actor", "User"],
  ["target", "Target"],
  ["tag", "Tag"],
  ["objectColumn", "Column"],
  ["object", "Object"],
  ["category", "Category"],
  ["eventType", "Event type"],
  ["action", "Action"],
  ["targetType", "Target type"],
  ["column", "Column name"],
  ["actorName", "User name"],
]);

/** These say less than another facet does, so they are listed only while a link filters by them. */
export const MINOR_FACETS = ["column", "actorName"];

/** Their values differ most at the end, so a long one is cut at its start. */
export const DOTTED_FACETS = ["object", "objectColumn"];

const PLATFORMS = new Map([
  ["SNOWFLAKE", "Snowflake"],
  ["DATABRICKS", "Databricks"],
  ["STARBURST_TRINO", "Trino"],
]);

/**
 * @param {Term[]} terms
 * @param {string} value
 * @returns {Term}
 */
export function termOf(terms, value) {
  return terms.find((term) => term.value === value) ?? { value, label: value, tone: "neutral" };
}

/**
 * @param {string} facet
 * @param {string} value
 */
export function labelOf(facet, value) {
  if (facet === "actionStatus") return termOf(OUTCOMES, value).label;
  if (facet === "sensitivity") return termOf(SENSITIVITIES, value).label;
  if (facet === "technology") return PLATFORMS.get(value) ?? value;
  return facet === "eventType" ? heading(value) : value;
}

/**
 * `SDDTemplateCreated` as `SDD template created`, and `ROW_RESTRICTION` as `row restriction`.
 * @param {string} name
 */
export function words(name) {
  if (name === name.toUpperCase()) return name.replaceAll("_", " ").toLowerCase();
  const parts = name.split(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/);
  return parts
    .map((word) => (/^(id|ip|api|sdd)$/i.test(word) ? word.toUpperCase() : word.toLowerCase()))
    .join(" ")
    .replace("datasource", "data source");
}

/** @param {string} name */
export const heading = (name) => capitalized(words(name));

/** The record of who signed in to this service and what they read. */
export const ACCESS_TYPES = ["ServiceSearchRun", "ServiceSignedIn", "ServiceSignedOut", "ServiceSignInRefused"];

/** @param {string} value Becomes a phrase of the search language. */
export const quoted = (value) => `"${value.replace(/["\\]/g, "\\$&")}"`;

/**
 * The query for a value in a field. An e-mail or IP address then matches only itself, in any spelling.
 * @param {string} field
 * @param {string} value
 */
export const phraseIn = (field, value) => `${field}:${quoted(value)}`;
