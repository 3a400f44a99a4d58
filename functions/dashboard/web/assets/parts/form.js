// What the dialogs that change settings are made of.

import { el } from "../core/dom.js";
import { messageOf, notice, withCode } from "./states.js";

/**
 * @param {string} label
 * @param {HTMLElement} control
 */
export function field(label, control) {
  return el("label", "field", label, control);
}

/**
 * @param {Record<string, string>} labels By value.
 * @param {string} chosen
 */
export function select(labels, chosen) {
  const options = Object.entries(labels).map(([value, label]) =>
    el("option", { value, selected: value === chosen }, label),
  );
  return el("select", {}, options);
}

/**
 * Keeps `button` disabled during `work`, and shows any failure in `problem`.
 * @param {HTMLButtonElement} button
 * @param {HTMLElement} problem
 * @param {() => Promise<void>} work
 */
export async function attempt(button, problem, work) {
  button.disabled = true;
  problem.replaceChildren();
  await work().catch((error) => problem.replaceChildren(notice("danger", ...withCode(messageOf(error)))));
  button.disabled = false;
}
