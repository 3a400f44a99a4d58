// The exports, and one export's jobs.

import { call } from "../core/api.js";
import { el } from "../core/dom.js";
import { bytes, moment, number } from "../core/format.js";
import { linkTo } from "../core/route.js";
import { openExportForm } from "../parts/export-form.js";
import { icon } from "../parts/icons.js";
import { historyCard, historyQuery, relativeTime, scheduledCard } from "../parts/scheduled.js";
import { emptyState } from "../parts/states.js";
import { backLink, badge } from "../parts/widgets.js";

/** @import { Page } from "../parts/frame.js" */
/** @import { Scheduled } from "../parts/scheduled.js" */

/** @typedef {{ type: string, path?: string, bucket?: string, storageAccount?: string, fileSystem?: string }} Destination */
/** @typedef {Scheduled & { destination: Destination, format: string, pendingEvents: number, deliveredEvents: number, deliveredThrough: string | null }} Export */
/** @typedef {{ job: number, status: string, cutOff: string, events: number, files: { bytes: number }[], manifestSha256: string }} Job */

const JOB_HEADINGS = ["Job", "Status", "@Cut-off", "#Events", "#Files", "#Size", "Manifest SHA-256"];

/**
 * @param {URLSearchParams} parameters
 * @returns {Page}
 */
export function exportsPage(parameters) {
  const id = parameters.get("id");
  if (id) {
    const load = (/** @type {AbortSignal} */ signal) =>
      withJobs(`v1/exports/${encodeURIComponent(id)}`, parameters, signal);
    return { title: "Export", parent: backLink(linkTo("/exports"), "Exports"), isLive: true, load };
  }
  const add = el(
    "button",
    { class: "button primary", id: "add", hidden: true, click: openExportForm },
    icon("plus"),
    "Add export",
  );
  return {
    title: "Exports",
    subtitle: "Each event is delivered once to every export, with a signed manifest.",
    tools: [add],
    isLive: true,
    async load(signal) {
      /** @type {{ exports: Export[] }} */
      const { exports } = await call("v1/exports", { signal });
      // Only now is the key known to have the scope.
      add.hidden = false;
      if (exports.length > 0) return el("div", "stack", ...exports.map((item) => exportCard(item, true)));
      return emptyState(
        "No exports yet",
        "Add one to deliver events to Amazon S3, Azure Data Lake Storage or the archive.",
        null,
        "upload",
      );
    },
  };
}

/**
 * @param {string} path
 * @param {URLSearchParams} parameters
 * @param {AbortSignal} signal
 */
async function withJobs(path, parameters, signal) {
  /** @type {[Export, { jobs: Job[], next: string | null }]} */
  const [item, { jobs, next }] = await Promise.all([
    call(path, { signal }),
    call(`${path}/jobs?${historyQuery(parameters)}`, { signal }),
  ]);
  const history = { title: "Job history", headings: JOB_HEADINGS, rows: jobs.map(jobRow), next };
  return el("div", "stack", exportCard(item, false), historyCard(history, parameters));
}

/**
 * @param {Export} item
 * @param {boolean} isListed
 */
function exportCard(item, isListed) {
  const [service, address] = described(item.destination);
  const place = [address, item.destination.path].filter(Boolean).join("/");
  return scheduledCard("exports", item, {
    title: item.name ?? service,
    place: `${place} · ${item.format} · ${item.id}`,
    progress: [
      ["Delivered events", number(item.deliveredEvents)],
      ["Pending events", number(item.pendingEvents)],
      ["Complete up to", relativeTime(item.deliveredThrough) ?? "No job yet"],
    ],
    isListed,
  });
}

/** @param {Destination} destination */
function described({ type, bucket, storageAccount, fileSystem }) {
  if (type === "s3") return ["Amazon S3", `s3://${bucket}`];
  if (type === "adls") return ["Azure Data Lake Storage", `abfss://${fileSystem}@${storageAccount}`];
  return type === "archive" ? ["Archive", "archive"] : [type, type];
}

/** @param {Job} job */
function jobRow({ job, status, cutOff, events, files, manifestSha256 }) {
  return [
    String(job),
    badge(status === "DELIVERED" ? { label: "Delivered", tone: "good" } : { label: "Pending", tone: "warning" }),
    moment(cutOff),
    number(events),
    number(files.length),
    bytes(files.reduce((sum, file) => sum + file.bytes, 0)),
    el("code", "muted truncate", manifestSha256),
  ];
}
