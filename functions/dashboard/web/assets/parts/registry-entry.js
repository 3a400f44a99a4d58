// A table in the registry, where its sensitivity and its columns' are set.

import { call } from "../core/api.js";
import { el } from "../core/dom.js";
import { go, linkTo } from "../core/route.js";
import { SENSITIVITIES, labelOf, termOf } from "../model/vocabulary.js";
import { deleteButton } from "./confirm.js";
import { select } from "./form.js";
import { messageOf, refresh, toast } from "./states.js";
import { badge, card, facts, table } from "./widgets.js";

/** @typedef {{ tags?: string[], sensitivity?: string, origin?: string, synced?: { from?: string[], sensitivity?: string } }} Described */
/** @typedef {Described & { name: string }} Column */
/** @typedef {Described & { id: string, technology: string, object: string, name?: string, columns: Column[] }} Source */

const PATH = "v1/registry/datasources";

/** @type {Record<string, string>} */
const ORIGINS = { synced: "Synced", entered: "Entered", both: "Synced and entered" };

/** @param {{ origin?: string }} described */
export const origin = (described) => ORIGINS[described.origin ?? "entered"];

/** @param {string[]} [texts] */
export const chips = (texts = []) =>
  texts.length > 0 && el("div", "chips", ...texts.map((it) => el("span", "chip", it)));

/** @param {string} [value] */
export const sensitivityBadge = (value) => value && badge(termOf(SENSITIVITIES, value));

/**
 * @param {string} unset The label of having none.
 * @param {string | null} [chosen]
 */
export function sensitivitySelect(unset, chosen) {
  const labels = SENSITIVITIES.map(({ value, label }) => [value, label]);
  return select({ "": unset, ...Object.fromEntries(labels) }, chosen ?? "");
}

/**
 * @param {string} id
 * @param {AbortSignal} [signal]
 * @returns {Promise<Source | undefined>} What people have entered for it.
 */
async function enteredFor(id, signal) {
  /** @type {{ datasources: Source[] }} */
  const { datasources } = await call(`${PATH}?${new URLSearchParams({ id, only: "entered" })}`, { signal });
  return datasources[0];
}

/**
 * @param {string} id
 * @param {AbortSignal} signal
 */
export async function entryView(id, signal) {
  const path = `${PATH}/${encodeURIComponent(id)}`;
  /** @type {[Source, Source | undefined]} */
  const [source, entered] = await Promise.all([call(path, { signal }), enteredFor(id, signal)]);
  const enteredColumns = new Map(entered?.columns.map((column) => [column.name, column]));

  /** @type {(name: string, sensitivity: string | undefined) => Promise<object>} */
  const withColumn = async (name, sensitivity) => {
    // Read again, so that what was entered meanwhile is kept.
    const columns = (await enteredFor(id))?.columns ?? [];
    if (!columns.some((column) => column.name === name)) columns.push({ name });
    return { columns: columns.map((column) => (column.name === name ? { ...column, sensitivity } : column)) };
  };
  const rows = source.columns.map((column, index) => {
    const change = (/** @type {string} */ value) => withColumn(column.name, value || undefined);
    const control = chooser(path, `column-${index}`, column.name, column, enteredColumns.get(column.name), change);
    return [column.name, chips(column.tags), sensitivityBadge(column.sensitivity), origin(column), control];
  });
  const own = chooser(path, "table", "the table", source, entered, async (value) => ({ sensitivity: value || null }));
  const about = facts([
    ["Name", source.name],
    ["Platform", labelOf("technology", source.technology)],
    ["Origin", origin(source)],
    ["Synced from", source.synced?.from?.join(", ")],
    ["Tags", chips(source.tags)],
    ["Table sensitivity", own],
  ]);
  const words = {
    label: "Remove",
    title: "Remove what was entered",
    consequence: "What was synced stays, and so do stored events.",
    done: "Removed.",
  };
  const remove = entered && deleteButton(path, words, () => go(linkTo("/registry")));
  const header = el("header", {}, el("div", "name", el("h2", {}, source.object)), remove);
  const columns = table(["Column", "Tags", "Sensitivity", "Origin", "Set by hand"], rows);
  return el(
    "div",
    "stack",
    el("section", { class: "card scheduled", "aria-label": source.object }, header, about),
    card("Columns", null, rows.length > 0 ? columns : el("p", "nothing muted", "None are known")),
  );
}

/** Changes wait for each other, since each replaces the whole list of columns. */
let saving = Promise.resolve();

/**
 * @param {string} path
 * @param {string} id
 * @param {string} name
 * @param {Described} shown
 * @param {Described | undefined} entered
 * @param {(value: string) => Promise<object>} bodyFor
 */
function chooser(path, id, name, shown, entered, bodyFor) {
  const control = sensitivitySelect(shown.synced?.sensitivity ? "As its tags say" : "Not set", entered?.sensitivity);
  [control.id, control.ariaLabel] = [`sensitivity-${id}`, `Sensitivity of ${name}`];
  const save = async () => {
    try {
      await call(path, { method: "PATCH", body: await bodyFor(control.value) });
      toast("Saved. It holds for new events.");
    } catch (error) {
      toast(messageOf(error), "danger");
    }
    refresh();
  };
  control.addEventListener("change", () => (saving = saving.then(save)));
  return control;
}
