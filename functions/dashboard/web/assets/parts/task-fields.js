// The fields that the forms of exports and collectors share.

import { el } from "../core/dom.js";
import { heading } from "../model/vocabulary.js";
import { field, select } from "./form.js";

/** @type {Record<string, number>} */
export const INTERVAL_MINUTES = {
  EVERY_MINUTE: 1,
  EVERY_5_MINUTES: 5,
  EVERY_15_MINUTES: 15,
  EVERY_HOUR: 60,
  EVERY_2_HOURS: 120,
  EVERY_4_HOURS: 240,
  EVERY_6_HOURS: 360,
  EVERY_12_HOURS: 720,
  EVERY_24_HOURS: 1440,
};

/** @param {string} chosen */
export function intervalSelect(chosen) {
  return select(Object.fromEntries(Object.keys(INTERVAL_MINUTES).map((it) => [it, heading(it)])), chosen);
}

/** @param {{ label: string, placeholder?: string, isSecret?: boolean, isOptional?: boolean, hasLines?: boolean }} description */
export function labelledInput({ label, placeholder, isSecret, isOptional, hasLines }) {
  const secrecy = isSecret && !hasLines ? { type: "password", autocomplete: "new-password" } : { autocomplete: "off" };
  const attributes = { ...secrecy, placeholder, required: !isOptional, spellcheck: "false" };
  const input = hasLines ? el("textarea", { ...attributes, rows: 3 }) : el("input", attributes);
  const labelled = field(isOptional ? `${label} (optional)` : label, input);
  labelled.classList.toggle("wide", Boolean(hasLines));
  return { input, label: labelled };
}
