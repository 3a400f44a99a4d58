// The dialog that adds or changes a monitor, and previews it.

import { call } from "../core/api.js";
import { el, replace } from "../core/dom.js";
import { counted, moment, number, zonedMoment } from "../core/format.js";
import { go, linkTo } from "../core/route.js";
import { SEVERITIES, channelTitle, groupText, queryOf } from "../model/monitor.js";
import { attempt, field, select } from "./form.js";
import { icon } from "./icons.js";
import { messageOf, notice, refresh, toast, withCode } from "./states.js";
import { openDialog, table } from "./widgets.js";

/** @import { Alert, Rule, Settings } from "../model/monitor.js" */

/** @typedef {{ total: number, alerts: Alert[], matchedEvents: number, from: string, to: string, partial: boolean, warnings: string[] }} Preview */

const RULES = {
  count: "Many events lie within a span",
  distinct: "Many different values lie within a span",
  firstSeen: "A group has its first event",
  silence: "Nothing has matched for a time",
};
const PREVIEWED = 5;

/** @param {URLSearchParams} filters Those of a search. */
export function monitorButton(filters) {
  const click = () => openMonitorForm({ q: queryOf(filters) });
  return el("button", { class: "button", id: "monitor", click }, icon("eye"), "Monitor this search");
}

/**
 * @param {Partial<Settings>} settings What the fields start with.
 * @param {string} [id] Of the monitor to change.
 */
export function openMonitorForm(settings, id) {
  const name = el("input", { maxlength: 200, autofocus: true });
  const q = el("textarea", { rows: 3, placeholder: "Every event", spellcheck: "false" });
  const groupBy = el("input", { placeholder: "Such as: actor, object", spellcheck: "false" });
  [name.value, q.value] = [settings.name ?? "", settings.q ?? ""];
  groupBy.value = (settings.groupBy ?? ["actor"]).join(", ");
  const severities = Object.fromEntries(SEVERITIES.map(({ value, label }) => [value, label]));
  const severity = select(severities, settings.severity ?? "medium");
  const rule = ruleFields(settings.rule ?? { type: "count" });
  const channels = channelFields(settings.channels ?? []);
  const [problem, result] = [el("div", { role: "alert" }), el("div", { class: "stack", role: "status" })];
  const read = () => ({
    name: name.value.trim(),
    q: q.value.trim(),
    groupBy: groupBy.value.split(/[\s,]+/).filter(Boolean),
    rule: rule.read(),
    severity: severity.value,
    channels: channels.read(),
  });

  const showPreview = async () => {
    replace(result, el("p", "muted", "Reading the last 30 days…"));
    const answer = call("v1/monitors/preview", { method: "POST", body: read() });
    replace(result, ...previewed(await answer.finally(() => replace(result))));
  };
  /** @type {() => unknown} */
  const click = () => form.reportValidity() && attempt(preview, problem, showPreview);
  const preview = el("button", { class: "button", type: "button", click }, "Preview");
  const save = el("button", "button primary", id ? "Save" : "Add");
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    return attempt(save, problem, async () => {
      await call(id ? `v1/monitors/${id}` : "v1/monitors", { method: id ? "PATCH" : "POST", body: read() });
      dialog.close();
      toast(id ? "Saved." : "The monitor is on.");
      if (id) refresh();
      else go(linkTo("/monitors"));
    });
  };
  const note = id ? "What has alerted does not alert again." : "It sees events from now on.";
  const form = el(
    "form",
    { class: "form", submit, input: () => replace(result) },
    el("div", "fields", field("Name", name), field("Severity", severity)),
    field("Events that match", q),
    el("div", "fields", field("Alert when", rule.type), field("Group by", groupBy)),
    rule.element,
    channels.element,
    problem,
    result,
    el("footer", {}, el("p", "muted", note), el("div", "tools", preview, save)),
  );
  const dialog = openDialog("modal", id ? "Edit the monitor" : "Add a monitor", form);
}

/** @param {Rule} rule */
function ruleFields(rule) {
  const type = select(RULES, rule.type);
  const of = el("input", { value: rule.of ?? "object", required: true, spellcheck: "false" });
  const atLeast = el("input", { type: "number", min: 1, value: rule.atLeast ?? 5, required: true });
  const span = el("input", { value: rule.within ?? rule.for ?? "1h", required: true, placeholder: "15m, 1h or 7d" });
  const element = el("div", "fields thirds");
  const draw = () => {
    const counts = ["count", "distinct"].includes(type.value);
    replace(
      element,
      counts && field("At least", atLeast),
      type.value === "distinct" && field("Values of", of),
      type.value !== "firstSeen" && field(counts ? "Within" : "Silent for", span),
    );
  };
  type.addEventListener("change", draw);
  draw();
  /** @returns {Rule} */
  const read = () => {
    if (type.value === "firstSeen") return { type: type.value };
    if (type.value === "silence") return { type: type.value, for: span.value.trim() };
    const counted = { type: type.value, atLeast: atLeast.valueAsNumber, within: span.value.trim() };
    return type.value === "distinct" ? { ...counted, of: of.value.trim() } : counted;
  };
  return { type, element, read };
}

/** @param {string[]} chosen */
function channelFields(chosen) {
  const element = el("div", { class: "tools", role: "group", "aria-label": "Channels" });
  /** @type {HTMLInputElement[] | undefined} */
  let boxes;
  const draw = (/** @type {{ channels: { id: string, name: string | null, type: string }[] }} */ { channels }) => {
    const made = channels.map(({ id }) => el("input", { type: "checkbox", value: id, checked: chosen.includes(id) }));
    const labels = channels.map((channel, index) => el("label", "check", made[index], channelTitle(channel)));
    const lead = made.length > 0 ? "Send alerts to" : "There is no channel yet, so its alerts show only here.";
    replace(element, el("span", "muted", lead), ...labels);
    boxes = made;
  };
  call("v1/channels").then(draw, (error) => replace(element, notice("warning", ...withCode(messageOf(error)))));
  return { element, read: () => boxes?.filter((box) => box.checked).map((box) => box.value) ?? chosen };
}

/** @param {Preview} preview */
function previewed({ total, alerts, matchedEvents, from, to, partial, warnings }) {
  const rows = alerts
    .slice(0, PREVIEWED)
    .map((alert) => [el("span", "wraps", groupText(alert)), moment(alert.firstAt), number(alert.count)]);
  const basis = ` from ${counted(matchedEvents, "matching event")} that arrived since ${zonedMoment(from)}.`;
  return [
    el("p", {}, "It would have raised ", el("b", {}, counted(total, "alert")), basis),
    rows.length > 0 && table(["For", "@Began", "#Events"], rows),
    partial && notice("warning", `Time ran out, so this covers only what was received up to ${zonedMoment(to)}.`),
    ...warnings.map((warning) => notice("warning", ...withCode(messageOf(warning)))),
  ];
}
