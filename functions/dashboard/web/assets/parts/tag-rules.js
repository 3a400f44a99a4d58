// The rules that give synced tags a sensitivity.

import { call } from "../core/api.js";
import { el } from "../core/dom.js";
import { field } from "./form.js";
import { sensitivityBadge, sensitivitySelect } from "./registry-entry.js";
import { act } from "./scheduled.js";
import { card, table } from "./widgets.js";

/** @typedef {{ tag: string, sensitivity: string | null }} Rule */

const PATH = "v1/registry/settings";

/** @param {Rule[] | null} tagSensitivity */
const save = (tagSensitivity) =>
  act(PATH, { method: "PATCH", body: { tagSensitivity } }, "Saved. It holds for new events.");

/** @param {AbortSignal} signal */
export async function tagRules(signal) {
  /** @type {{ tagSensitivity: Rule[] }} */
  const { tagSensitivity: rules } = await call(PATH, { signal });
  const tag = el("input", { id: "tag", required: true, placeholder: "NAME or NAME=VALUE" });
  const sensitivity = sensitivitySelect("No sensitivity", "SENSITIVE");
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    const added = { tag: tag.value.trim(), sensitivity: sensitivity.value || null };
    return save([added, ...rules.filter((rule) => rule.tag !== added.tag)]);
  };
  const form = el(
    "form",
    { class: "form padded", submit },
    el("div", "fields", field("Tag", tag), field("Sensitivity", sensitivity)),
    el(
      "footer",
      {},
      el("p", "muted", "The first rule that a tag matches decides. A * is any text."),
      el("button", "button primary", "Add as first rule"),
    ),
  );
  const rows = rules.map((rule) => {
    const click = () => save(rules.filter((other) => other !== rule));
    const remove = el("button", { class: "link", "aria-label": `Remove ${rule.tag}`, click }, "Remove");
    return [el("code", {}, rule.tag), sensitivityBadge(rule.sensitivity ?? undefined) || "No sensitivity", remove];
  });
  const reset = el("button", { class: "button", id: "defaults", click: () => save(null) }, "Use the defaults");
  return el(
    "div",
    "stack",
    card("Add a rule", null, form),
    card("Rules", reset, table(["Tag", "Sensitivity", "Change"], rows)),
  );
}
