// All that an event says: a sentence, then the SQL, objects, policies and raw JSON.

import { el } from "../core/dom.js";
import { zonedMoment } from "../core/format.js";
import { indented } from "../core/json.js";
import { between } from "../core/range.js";
import { dataSourceLink, linkTo, userLink } from "../core/route.js";
import { fields, list, objects, scoreOf, text } from "../model/event.js";
import { predicate } from "../model/sentence.js";
import { OUTCOMES, SENSITIVE, SENSITIVITIES, heading, phraseIn, termOf, words } from "../model/vocabulary.js";
import { codeBlock } from "./code.js";
import { notice } from "./states.js";
import { badge, facts } from "./widgets.js";

/** @import { Child } from "../core/dom.js" */
/** @import { AuditEvent, Fields, Resource } from "../model/event.js" */

const HALF_HOUR = 30 * 60_000;
const LONGEST_NAME = 200;
const LONGEST_FACT = 500;
/** Payload fields that have a place of their own, or say nothing to a reader. */
const SHOWN_ELSEWHERE = ["type", "version", "query", "queryText", "incomplete"];

export const INCOMPLETE = { label: "Incomplete", tone: "warning" };

/**
 * @param {AuditEvent} event
 * @param {boolean} hasLinks
 */
export function sentence(event, hasLinks) {
  const named = (/** @type {Resource} */ { type, id, name }) => {
    const href = hasLinks && ((type === "USER" && userLink(id)) || (type === "DATASOURCE" && dataSourceLink(name)));
    const shown = el("bdi", {}, name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME)}…` : name);
    return href ? el("a", { href }, shown) : shown;
  };
  const rest = predicate(event).map((piece) => (typeof piece === "string" ? piece : named(piece)));
  return [named({ ...event.actor, type: "USER" }), " ", ...rest];
}

/** @param {AuditEvent} event */
export function eventDetail(event) {
  const { envelope, payload } = event;
  const [reason, time] = [text(envelope.actionStatusReason), Date.parse(event.time)];
  const outcome = termOf(OUTCOMES, event.status);
  const entitlements = facts(entitlementFacts(event));
  const sensitivity = event.sensitivity ? [termOf(SENSITIVITIES, event.sensitivity)] : [];
  const badges = [outcome, ...sensitivity, ...(event.isIncomplete ? [INCOMPLETE] : [])].map(badge);
  return el(
    "article",
    {},
    el("h3", "sentence", sentence(event, true)),
    el("p", "byline", badges, !Number.isNaN(time) && timeAndSurroundings(event.actor.id, time)),
    reason && notice(outcome.tone, reason),
    warnings(event).map((warning) => notice("warning", warning)),
    section("SQL", event.sql && codeBlock("sql", event.sql)),
    section("Objects", event.accessed.map(accessedObject)),
    section("Policies", objects(fields(payload.accessControls).policySet).map(policy)),
    section("Entitlements", entitlements.hasChildNodes() && entitlements),
    section("Details", details(event)),
    section("Raw JSON", codeBlock("json", indented(event.json))),
  );
}

/** @param {AuditEvent} event */
function warnings({ payload, isIncomplete }) {
  const all = list(payload.warnings).map(text);
  const opening = "This event may not name every object and column that the query touched.";
  return isIncomplete ? [[opening, ...all.map((reason) => `• ${reason}`)].join("\n")] : all;
}

/**
 * @param {string} actor
 * @param {number} time
 */
function timeAndSurroundings(actor, time) {
  const href = linkTo("/events", { actor, ...between(time - HALF_HOUR, time + HALF_HOUR) });
  return [el("span", "muted", zonedMoment(new Date(time).toISOString())), el("a", { href }, "This user around then")];
}

/**
 * @param {string} title
 * @param {Child | Child[]} content
 */
function section(title, content) {
  return [content].flat().some(Boolean) && el("section", { "aria-label": title }, el("h4", {}, title), content);
}

/** @param {Fields} holder */
function tagsOf(holder) {
  return objects(holder.tags).map((tag) => text(tag.name));
}

/** @param {Fields} object */
function accessedObject(object) {
  const name = text(object.name);
  const notes = [
    words(text(object.type)),
    object.directlyReferenced === false ? "read indirectly" : object.read === true && "read",
    object.modified === true && "written to",
    object.inferred === true && "inferred from the SQL or the error",
  ];
  const columns = objects(object.columns).map((column) => {
    const score = termOf(SENSITIVITIES, scoreOf(column));
    const tone = SENSITIVE.includes(score.value) ? score.tone : "";
    const attributes = {
      class: `chip ${tone}`,
      title: score.label,
      href: linkTo("/events", name ? { objectColumn: `${name}.${text(column.name)}` } : { column: text(column.name) }),
    };
    // Of an object that was only read, every column was.
    const uses =
      object.modified === true ? [column.read === true && "read", column.modified === true && "written"] : [];
    const marks = [
      ...uses.map((use) => use && el("em", {}, use)),
      ...tagsOf(column).map((tag) => el("small", {}, tag)),
    ];
    return el("a", attributes, el("code", {}, text(column.name)), ...marks);
  });
  const tags = tagsOf(object).map((tag) => el("a", { class: "chip", href: linkTo("/events", { tag }) }, tag));
  const title = el("a", { href: linkTo("/events", { object: name }) }, el("code", {}, name));
  const refusal = object.refused === true && badge({ label: "Refused", tone: termOf(OUTCOMES, "UNAUTHORIZED").tone });
  const header = el("p", "chips", title, refusal, el("span", "muted", notes.filter(Boolean).join(" · ")), tags);
  return el("div", "item", header, columns.length > 0 && el("p", "chips", columns));
}

/** @param {Fields} applied */
function policy(applied) {
  const kind = heading(text(applied.dataPolicyType) || text(applied.type));
  const columns = list(applied.columns).map(text).join(", ");
  const notes = [
    columns && `of ${columns}`,
    text(applied.object) && `on ${text(applied.object)}`,
    applied.ruleAppliedForUser === false && "(not applied to this user)",
  ];
  const rules = objects(applied.rules).map((rule) => el("code", "muted", text(rule.expression) || text(rule.type)));
  const note = el("span", "muted", notes.filter(Boolean).join(" "));
  return el("div", "item", el("p", "chips", el("b", {}, text(applied.name)), el("span", "chip", kind), note), rules);
}

/**
 * What the user was entitled to when the query ran.
 * @param {AuditEvent} query
 * @returns {[string, string][]}
 */
export function entitlementFacts(query) {
  const held = fields(fields(query.payload.accessControls).entitlements);
  const names = (/** @type {unknown} */ value) =>
    list(value)
      .map((it) => text(it) || text(fields(it).name))
      .join(", ");
  const attributes = objects(held.attributes).map(({ attribute, values }) => `${text(attribute)}: ${names(values)}`);
  return [
    ["Groups", names(held.groups)],
    ["Roles", names(held.roles)],
    ["Attributes", attributes.join("; ")],
    ["Project", names([held.project])],
  ];
}

/** @param {AuditEvent} event */
function details({ envelope, payload, ...event }) {
  const searchable = (/** @type {string} */ key) => {
    const value = text(envelope[key]);
    return value && el("a", { href: linkTo("/events", { q: phraseIn(key, value) }) }, value);
  };
  const context = Object.entries(fields(payload.technologyContext));
  /** @type {[string, string][]} */
  const plainFields = [...context, ...Object.entries(payload)]
    .filter(([key, value]) => !SHOWN_ELSEWHERE.includes(key) && text(value).length <= LONGEST_FACT)
    .map(([key, value]) => [key === "duration" ? "Duration (seconds)" : heading(key), text(value)]);
  return facts([
    ["Time", event.time],
    ["Event type", event.type],
    ["User", el("a", { href: userLink(event.actor.id) }, event.actor.id)],
    ["Registry", event.actor.type === "UNKNOWN_USER" && "This user is not registered"],
    ["Impersonated by", text(fields(envelope.actor).impersonatedBy)],
    ["IP address", searchable("actorIp")],
    ["Session", searchable("sessionId")],
    ...plainFields,
    ...(event.type.startsWith("Service") ? accessFacts(fields(payload.details)) : []),
    ["Event ID", event.id],
    ["Received", text(envelope.receivedTimestamp)],
  ]);
}

/**
 * What a reader asked for, or why a sign-in was refused.
 * @param {Record<string, unknown>} details
 * @returns {[string, string | HTMLElement[]][]}
 */
function accessFacts({ path, searches, body, download, credential, reason }) {
  const written = (/** @type {unknown} */ search) =>
    Object.entries(fields(search)).flatMap(([name, value]) => [value].flat().map((it) => `${name}=${text(it)}`));
  const asked = [[searches ?? []].flat().map((it) => written(it).join(" ")), text(body)].flat().filter(Boolean);
  return [
    ["Route", text(path)],
    ["Asked", asked.map((line) => el("p", {}, el("code", {}, line)))],
    ["Downloaded as", text(download)],
    ["Through", text(credential)],
    ["Reason", text(reason)],
  ];
}
