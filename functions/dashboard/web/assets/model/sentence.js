// Says what an event was, in one sentence.

import { INFINITIVES, PHRASES } from "./phrases.js";
import { labelOf, words } from "./vocabulary.js";

/** @import { AuditEvent, Resource } from "./event.js" */
/** @import { Phrase } from "./phrases.js" */

const MOST_NAMES = 3;

/**
 * What follows the actor's name: plain text, and the resources that it names.
 * @param {AuditEvent} event
 * @returns {(string | Resource)[]}
 */
export function predicate(event) {
  const [past, infinitive, rest] = phrase(event);
  const opening = { FAILURE: `failed to ${infinitive}`, UNAUTHORIZED: `was not allowed to ${infinitive}` };
  const verb = event.status === "FAILURE" || event.status === "UNAUTHORIZED" ? opening[event.status] : past;
  const pieces = rest.split(/\{(.*?)\}/).flatMap((piece, index) => (index % 2 ? slot(event, piece) : [piece]));
  const platform = event.action === "QUERY" && event.technology;
  return [`${verb} `, ...pieces, platform ? ` on ${labelOf("technology", platform)}` : ""];
}

/**
 * @param {AuditEvent} event
 * @returns {Phrase}
 */
function phrase(event) {
  const hasTargets = event.targets.length > 0;
  if (event.isDownload) return ["downloaded", "download", "{targets|a result}"];
  if (event.action === "QUERY") return hasTargets ? ["queried", "query", "{targets}"] : ["ran", "run", "a query"];
  const known = PHRASES.get(event.type);
  if (known) return known;

  // Braces in a sender's words would be taken for slots.
  const plain = (/** @type {string} */ name) => words(name).replace(/[{}]/g, "");
  const subject = plain(event.type).split(" ");
  const past = subject.pop() ?? "";
  const [infinitive, noun] = [INFINITIVES.get(past), subject.join(" ")];
  if (!infinitive || !noun) {
    return ["performed", "perform", `“${plain(event.type || event.action)}”${hasTargets ? " on {targets}" : ""}`];
  }
  return [
    past,
    infinitive,
    hasTargets ? `the ${noun} {targets}` : `${/^([aeio]|SDD)/i.test(noun) ? "an" : "a"} ${noun}`,
  ];
}

/**
 * @param {AuditEvent} event
 * @param {string} written The slot's name, then `|` and what to say if the event has nothing for it.
 */
function slot({ targets, related }, written) {
  const [name, fallback = "an unnamed target"] = written.split("|");
  const isPerson = (/** @type {Resource} */ { type }) => type === "USER" || type === "GROUP";
  /** @type {Record<string, Resource[]>} */
  const slots = {
    targets,
    related,
    subscriber: related.filter(isPerson),
    model: related.filter((it) => !isPerson(it)),
  };
  return listed(slots[name], fallback);
}

/**
 * @param {Resource[]} resources
 * @param {string} fallback
 * @returns {(string | Resource)[]}
 */
function listed(resources, fallback) {
  if (resources.length === 0) return [fallback];
  const others = resources.length - MOST_NAMES;
  const names = others > 0 ? [...resources.slice(0, MOST_NAMES), `${others} more`] : resources;
  return names.flatMap((name, index) => [index === 0 ? "" : index === names.length - 1 ? " and " : ", ", name]);
}
