// Events as rows that open their details.

import { el } from "../core/dom.js";
import { moment } from "../core/format.js";
import { linkHere } from "../core/route.js";
import { OUTCOMES, SENSITIVE, SENSITIVITIES, termOf } from "../model/vocabulary.js";
import { INCOMPLETE, sentence } from "./event-detail.js";
import { rememberChoice } from "./event-dialog.js";
import { badge } from "./widgets.js";

/** @import { AuditEvent } from "../model/event.js" */

const EXCERPT_LENGTH = 240;

/** @param {AuditEvent[]} events */
export function eventList(events) {
  return el("div", { class: "event-list", keydown: moveFocus }, events.map(eventRow));
}

/** @param {AuditEvent} event */
export function eventRow(event) {
  const excerpt = event.sql.slice(0, EXCERPT_LENGTH).replace(/\s+/g, " ");
  return el(
    "a",
    { class: "event-row", href: linkHere({ event: event.id }), click: () => rememberChoice(event) },
    el("time", { datetime: event.time }, moment(event.time)),
    el("span", "outcome", badge(termOf(OUTCOMES, event.status))),
    el("span", "summary", el("span", "truncate", sentence(event, false)), excerpt && el("code", "truncate", excerpt)),
    event.isIncomplete && badge(INCOMPLETE),
    SENSITIVE.includes(event.sensitivity) && badge(termOf(SENSITIVITIES, event.sensitivity)),
  );
}

/** @param {Event} event */
function moveFocus(event) {
  const { key, target } = /** @type {KeyboardEvent & { target: Element }} */ (event);
  const row =
    (key === "ArrowDown" && target.nextElementSibling) || (key === "ArrowUp" && target.previousElementSibling);
  if (!(row instanceof HTMLElement)) return;
  event.preventDefault();
  row.focus();
}
