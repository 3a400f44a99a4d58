// The dialog that makes a key, and shows it once.

import { call } from "../core/api.js";
import { el } from "../core/dom.js";
import { copy } from "./code.js";
import { attempt, field, select } from "./form.js";
import { icon } from "./icons.js";
import { SEEN_WHOLE, rightsFields } from "./limit.js";
import { refresh } from "./states.js";
import { openDialog } from "./widgets.js";

/** By hours. The service allows a personal key 24, by a clock that may be behind this one. */
const PERSONAL_LIFETIMES = { 1: "1 hour", 8: "8 hours", 20: "20 hours" };
const MACHINE_LIFETIMES = { 24: "1 day", 720: "30 days", 2160: "90 days", 8760: "1 year", never: "Never" };

/** @param {boolean} personal */
export function openKeyForm(personal) {
  const name = el("input", { maxlength: 200, autofocus: true, autocomplete: "off" });
  const lifetime = personal ? select(PERSONAL_LIFETIMES, "8") : select(MACHINE_LIFETIMES, "2160");
  const rights = rightsFields({ scopes: ["read"] });
  const [problem, button] = [el("div", { role: "alert" }), el("button", "button primary", "Create")];

  const create = async () => {
    const hours = Number(lifetime.value);
    const expiresAt = hours ? new Date(Date.now() + hours * 3_600_000) : undefined;
    const body = { name: name.value.trim() || undefined, ...rights.read(), expiresAt, personal };
    /** @type {{ key: string }} */
    const { key } = await call("v1/keys", { method: "POST", body });
    dialog.close();
    refresh();
    showKey(key);
  };
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    attempt(button, problem, create);
  };
  const note = personal ? "It acts in your name, and never has more than your own rights." : SEEN_WHOLE;
  const form = el(
    "form",
    { class: "form", submit },
    el("div", "fields", field("Name (optional)", name), field("Expires after", lifetime)),
    rights.elements,
    problem,
    el("footer", {}, el("p", "muted", note), button),
  );
  const dialog = openDialog("modal", personal ? "Make a personal key" : "Make a machine key", form);
}

/** @param {string} key */
function showKey(key) {
  const button = el("button", { class: "button primary", click: () => copy(key) }, icon("copy"), "Copy");
  const address = new URL(".", location.href).href;
  const use = ["For the command line, set ", el("code", {}, "UAM_API_KEY"), " to it, and "];
  const body = el(
    "div",
    "form",
    el("code", "new-key", key),
    el("p", {}, use, el("code", {}, "UAM_URL"), " to ", el("code", {}, address), "."),
    el("footer", {}, el("p", "muted", "It is shown only this once."), button),
  );
  openDialog("modal", "Your new key", body);
}
