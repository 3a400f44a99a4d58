// Monitors, alerts and channels as the API gives them, and the dashboard's words for them.

import { FACETS, quoted } from "./vocabulary.js";

/** @import { Term } from "./vocabulary.js" */

/** @typedef {{ type: string, of?: string, atLeast?: number, within?: string, for?: string }} Rule */
/** @typedef {{ name: string | null, q: string, groupBy: string[], rule: Rule, severity: string, channels: string[] }} Settings */
/**
 * @typedef {object} Alert
 * @property {string} id
 * @property {string} monitorId
 * @property {string | null} monitorName
 * @property {string} severity
 * @property {string} q
 * @property {Rule} rule
 * @property {string} summary
 * @property {Record<string, string | null>} group
 * @property {string} status
 * @property {string} raisedAt
 * @property {number} count
 * @property {string} firstAt
 * @property {string} lastAt
 * @property {string} eventsUrl
 * @property {string | null} acknowledgedBy
 * @property {string | null} acknowledgedAt
 */

/** @type {Term[]} */
export const SEVERITIES = [
  { value: "info", label: "Info", tone: "neutral" },
  { value: "low", label: "Low", tone: "normal" },
  { value: "medium", label: "Medium", tone: "warning" },
  { value: "high", label: "High", tone: "danger" },
  { value: "critical", label: "Critical", tone: "danger" },
];

/** @type {Record<string, string>} */
export const CHANNEL_TYPES = { webhook: "Webhook", slack: "Slack", teams: "Microsoft Teams", pagerduty: "PagerDuty" };

export const UNNAMED = "Unnamed monitor";

/** @param {{ name: string | null, type: string }} channel */
export const channelTitle = ({ name, type }) => name ?? CHANNEL_TYPES[type] ?? type;

/** @param {Alert} alert */
export function groupText({ group }) {
  const values = Object.entries(group).map(([name, value]) => value ?? `no ${name}`);
  return values.join(" · ") || "All events";
}

/**
 * A search as one query, since a monitor has no filters and no time range.
 * @param {URLSearchParams} filters
 */
export function queryOf(filters) {
  const facets = new Set([...filters.keys()].filter((name) => FACETS.has(name)));
  const terms = [...facets].map((facet) => {
    const values = filters.getAll(facet).map(quoted);
    return values.length > 1 ? `${facet}:(${values.join(" OR ")})` : `${facet}:${values[0]}`;
  });
  const q = filters.get("q")?.trim();
  return (q ? [terms.length > 0 ? `(${q})` : q, ...terms] : terms).join(" ");
}
