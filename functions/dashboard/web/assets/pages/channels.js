// The channels, and one channel's deliveries.

import { call } from "../core/api.js";
import { el } from "../core/dom.js";
import { counted, moment, number } from "../core/format.js";
import { linkTo } from "../core/route.js";
import { CHANNEL_TYPES, channelTitle } from "../model/monitor.js";
import { termOf } from "../model/vocabulary.js";
import { openChannelForm } from "../parts/channel-form.js";
import { icon } from "../parts/icons.js";
import { act, deleteTask, historyCard, historyQuery, relativeTime, scheduledCard } from "../parts/scheduled.js";
import { emptyState } from "../parts/states.js";
import { backLink, badge } from "../parts/widgets.js";

/** @import { Scheduled } from "../parts/scheduled.js" */

/** @typedef {Scheduled & { type: string, host: string, pendingAlerts: number, deliveredAlerts: number, lastDeliveredAt: string | null }} Channel */
/** @typedef {{ id: string, alertIds: string[], status: string, attempts: number, lastAttemptAt: string, error: string | null }} Delivery */

const HEADINGS = ["@Last tried", "Of", "Status", "#Attempts", "Error", "Action"];
const STATUSES = [
  { value: "DELIVERED", label: "Delivered", tone: "good" },
  { value: "PENDING", label: "Retrying", tone: "warning" },
  { value: "FAILED", label: "Failed", tone: "danger" },
];

/**
 * @param {URLSearchParams} parameters
 * @returns {import("../parts/frame.js").Page}
 */
export function channelsPage(parameters) {
  const id = parameters.get("id");
  if (id) {
    const load = (/** @type {AbortSignal} */ signal) =>
      withDeliveries(`v1/channels/${encodeURIComponent(id)}`, parameters, signal);
    return { title: "Channel", parent: backLink(linkTo("/channels"), "Channels"), isLive: true, load };
  }
  const attributes = { class: "button primary", id: "add", hidden: true, click: openChannelForm };
  const add = el("button", attributes, icon("plus"), "Add channel");
  return {
    title: "Channels",
    subtitle: "Where monitors send their alerts.",
    tools: [add],
    isLive: true,
    async load(signal) {
      /** @type {{ channels: Channel[] }} */
      const { channels } = await call("v1/channels", { signal });
      add.hidden = false;
      if (channels.length > 0) return el("div", "stack", ...channels.map((item) => channelCard(item, true)));
      return emptyState("No channels yet", "Add a webhook, Slack, Microsoft Teams or PagerDuty.", null, "send");
    },
  };
}

/**
 * @param {string} path
 * @param {URLSearchParams} parameters
 * @param {AbortSignal} signal
 */
async function withDeliveries(path, parameters, signal) {
  /** @type {[Channel, { deliveries: Delivery[], next: string | null }]} */
  const [item, { deliveries, next }] = await Promise.all([
    call(path, { signal }),
    call(`${path}/deliveries?${historyQuery(parameters)}`, { signal }),
  ]);
  const rows = deliveries.map((delivery) => deliveryRow(path, delivery));
  const history = { title: "Deliveries", headings: HEADINGS, rows, next, none: "Nothing has been sent yet" };
  return el("div", "stack", channelCard(item, false), historyCard(history, parameters));
}

/**
 * @param {Channel} item
 * @param {boolean} isListed
 */
function channelCard(item, isListed) {
  const [{ id }, title] = [item, channelTitle(item)];
  const test = () => act(`v1/channels/${id}/test`, { method: "POST" }, "The receiver took the test message.");
  return scheduledCard("channels", item, {
    title,
    place: `${CHANNEL_TYPES[item.type] ?? item.type} · ${item.host} · ${id}`,
    progress: [
      ["Delivered alerts", number(item.deliveredAlerts)],
      ["Pending alerts", number(item.pendingAlerts)],
      ["Last delivery", relativeTime(item.lastDeliveredAt) ?? "None yet"],
    ],
    tools: [
      el("button", { class: "button", id: `test-${id}`, click: test }, icon("send"), "Test"),
      deleteTask("channels", id, title, "What it has not sent is dropped."),
    ],
    hidesSchedule: true,
    isListed,
  });
}

/**
 * @param {string} path
 * @param {Delivery} delivery
 */
function deliveryRow(path, { id, alertIds, status, attempts, lastAttemptAt, error }) {
  const click = () => act(`${path}/deliveries/${id}/replay`, { method: "POST" }, "It will be sent again.");
  return [
    moment(lastAttemptAt),
    alertIds.length > 1
      ? `A summary of ${counted(alertIds.length, "alert")}`
      : el("a", { id: `alert-${id}`, href: linkTo("/alerts", { id }) }, "One alert"),
    badge(termOf(STATUSES, status)),
    number(attempts),
    el("span", "wraps", error),
    status !== "PENDING" && el("button", { class: "link", id: `replay-${id}`, click }, "Replay"),
  ];
}
