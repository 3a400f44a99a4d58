// The dialog that adds or changes a collector.

import { call } from "../core/api.js";
import { el, replace } from "../core/dom.js";
import { setupFor, warehouseHours } from "../model/collector-setup.js";
import { codeBlock } from "./code.js";
import { attempt, field, select } from "./form.js";
import { notice, refresh, toast, withCode } from "./states.js";
import { INTERVAL_MINUTES, intervalSelect, labelledInput } from "./task-fields.js";
import { openDialog } from "./widgets.js";

/** @import { Scheduled } from "./scheduled.js" */

/** @typedef {{ name: string, position: string | null, entries?: number, lastError?: string }} Stream */
/**
 * @typedef {object} Own
 * @property {{ type: string } & Record<string, string | undefined>} source
 * @property {{ kind: string, clientId?: string }} credentials
 * @property {string[]} alsoCollect
 * @property {Stream[]} streams
 * @property {string} position
 * @property {number} collectedEvents
 * @property {number} warehouseHoursPerMonth
 */
/** @typedef {Scheduled & Own} Collector */

/** A source's fields, by their names in the API. */
const FIELDS = {
  account: { label: "Account", placeholder: "myorg-myaccount" },
  user: { label: "User", placeholder: "uam" },
  warehouse: { label: "Warehouse", placeholder: "uam_audit" },
  role: { label: "Role", isOptional: true },
  privateKey: { label: "Private key", placeholder: "-----BEGIN PRIVATE KEY-----", isSecret: true, hasLines: true },
  host: { label: "Workspace host", placeholder: "dbc-a1b2c3d4-e5f6.cloud.databricks.com" },
  warehouseId: { label: "Warehouse ID" },
  clientId: { label: "Client ID" },
  clientSecret: { label: "Client secret", isSecret: true },
  token: { label: "Access token", isSecret: true },
  endpoint: { label: "Custom endpoint", isOptional: true },
};

const FIXED = ["account", "host", "endpoint"];
const CREDENTIALS = ["privateKey", "clientId", "clientSecret", "token"];

const KINDS = [
  { label: "Snowflake", type: "snowflake", fields: ["account", "user", "warehouse", "role", "privateKey", "endpoint"] },
  {
    label: "Databricks, by OAuth secret",
    type: "databricks",
    fields: ["host", "warehouseId", "clientId", "clientSecret", "endpoint"],
  },
  { label: "Databricks, by access token", type: "databricks", fields: ["host", "warehouseId", "token", "endpoint"] },
];

const STREAMS = { catalog: "Tables and tags", users: "Users and groups", logins: "Sign-ins" };

/** @param {Collector} [item] The one to change. */
export function openCollectorForm(item) {
  const name = el("input", { maxlength: 200, autofocus: true, value: item?.name ?? undefined });
  const source = sourceFields(item);
  const interval = intervalSelect(item?.interval ?? "EVERY_HOUR");
  const start = select({ "": "A day ago", now: "Now", beginning: "A year ago" }, "");
  const streams = Object.entries(STREAMS).map(([value, label]) => {
    const box = el("input", { type: "checkbox", value, checked: item?.alsoCollect.includes(value) ?? true });
    return { box, label: el("label", "check", box, label) };
  });
  const alsoCollect = () => streams.filter(({ box }) => box.checked).map(({ box }) => box.value);
  const [cost, setup, problem] = [el("div"), el("div", "form"), el("div", { role: "alert" })];
  const button = el("button", "button primary", item ? "Test and save" : "Test and add");

  let shown = "";
  const explain = () => {
    const { before, sql, after } = setupFor(source.type(), { ...item?.credentials, ...source.typed() }, alsoCollect());
    // Drawing it again while its button is pressed would lose the click.
    if (shown !== sql + after) replace(setup, remark(before), codeBlock("sql", sql), remark(after));
    shown = sql + after;
    replace(cost, costOf(source.type(), interval.value));
  };
  const save = async () => {
    const settings = { name: name.value.trim(), interval: interval.value, alsoCollect: alsoCollect() };
    const body = { ...settings, source: source.read(), start: start.value || undefined };
    const path = item ? `v1/collectors/${item.id}` : "v1/collectors";
    /** @type {Collector} */
    const saved = await call(path, { method: item ? "PATCH" : "POST", body });
    dialog.close();
    const isPending = saved.connectionStatus === "PENDING";
    toast(isPending ? "Saved. The warehouse is still starting, so the first run ends the test." : "The test passed.");
    refresh();
  };
  const submit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    await attempt(button, problem, save);
    problem.scrollIntoView({ block: "nearest" });
    if (!dialog.open && problem.textContent) toast(`The collector was not saved. ${problem.textContent}`, "danger");
  };
  const form = el(
    "form",
    { class: "form", submit, input: explain },
    el("div", "fields", field("Name (optional)", name), field("Platform", source.kind)),
    source.element,
    el("fieldset", "chips", el("legend", "muted", "Besides queries, collect"), ...streams.map(({ label }) => label)),
    el("div", "fields", field("Schedule", interval), !item && field("Start from", start)),
    cost,
    el("details", { open: !item }, el("summary", {}, "Set-up"), setup),
    problem,
    el("footer", {}, el("p", "muted", "Each stream's statement is tried first. Secrets cannot be read back."), button),
  );
  explain();
  const dialog = openDialog("modal", item ? "Change the collector" : "Add a collector", form);
}

/** @param {string} text */
const remark = (text) => el("p", "muted", withCode(text));

/**
 * @param {string} type
 * @param {string} interval
 */
function costOf(type, interval) {
  const minutes = INTERVAL_MINUTES[interval];
  const stop = type === "snowflake" ? "1 minute" : "5 minutes";
  const text = `A warehouse that stops after ${stop} is awake for about ${warehouseHours(type, minutes)} of a month's 720 hours.`;
  return minutes < 15 ? notice("warning", `${text} Events still wait an hour or more for the platform.`) : remark(text);
}

/**
 * The fields of whichever platform is chosen. What is typed survives a change of choice.
 * @param {Collector} [item]
 */
function sourceFields(item) {
  const kinds = KINDS.filter(({ type }) => !item || type === item.source.type);
  const usesToken = item?.credentials.kind === "token";
  const kind = select(Object.fromEntries(kinds.map(({ label }, index) => [index, label])), usesToken ? "1" : "0");
  const inputs = new Map(
    Object.entries(FIELDS).map(([name, description]) => {
      const isKept = item && CREDENTIALS.includes(name) && { isOptional: true, placeholder: "Unchanged" };
      const made = labelledInput({ ...description, ...isKept });
      [made.input.value, made.input.disabled] = [item?.source[name] ?? "", Boolean(item) && FIXED.includes(name)];
      return [name, made];
    }),
  );
  const [element, chosen] = [el("div", "fields"), () => kinds[kind.selectedIndex]];
  const draw = () => element.replaceChildren(...chosen().fields.flatMap((name) => inputs.get(name)?.label ?? []));
  kind.addEventListener("change", draw);
  draw();
  /** @returns {Record<string, string>} */
  const typed = () => {
    const values = chosen().fields.map((name) => [name, inputs.get(name)?.input.value.trim()]);
    return Object.fromEntries(values.filter(([, value]) => value));
  };
  // A role that was emptied is taken away.
  const read = () => ({ type: chosen().type, ...(item?.source.role && { role: null }), ...typed() });
  return { kind, element, typed, read, type: () => chosen().type };
}
