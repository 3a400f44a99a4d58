// The dialog that adds a channel, and shows a webhook's secret the one time that it can be seen.

import { call } from "../core/api.js";
import { el, replace } from "../core/dom.js";
import { CHANNEL_TYPES } from "../model/monitor.js";
import { copy } from "./code.js";
import { attempt, field, select } from "./form.js";
import { refresh, toast } from "./states.js";
import { openDialog } from "./widgets.js";

/** @type {Record<string, string>} */
const URL_LABELS = {
  webhook: "URL",
  slack: "Incoming webhook URL",
  teams: "Workflow URL",
  pagerduty: "Events API URL (only outside the US)",
};

export function openChannelForm() {
  const name = el("input", { maxlength: 200, autofocus: true });
  const type = select(CHANNEL_TYPES, "webhook");
  const url = el("input", { type: "url", autocomplete: "off", spellcheck: "false" });
  const key = el("input", { type: "password", autocomplete: "new-password", required: true });
  const [target, problem] = [el("div", "stack"), el("div", { role: "alert" })];
  const isPager = () => type.value === "pagerduty";
  const draw = () => {
    url.required = !isPager();
    replace(target, isPager() && field("Integration key", key), field(URL_LABELS[type.value], url));
  };
  type.addEventListener("change", draw);
  draw();

  const add = el("button", "button primary", "Add");
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    const secrets = { url: url.value.trim() || undefined, routingKey: isPager() ? key.value : undefined };
    const body = { name: name.value.trim(), type: type.value, ...secrets };
    return attempt(add, problem, async () => {
      const { secret } = await call("v1/channels", { method: "POST", body });
      dialog.close();
      if (secret) showSecret(secret);
      else toast("The channel is added. Test it, and choose it in a monitor.");
      refresh();
    });
  };
  const form = el(
    "form",
    { class: "form", submit },
    el("div", "fields", field("Name (optional)", name), field("Type", type)),
    target,
    problem,
    el("footer", {}, el("p", "muted", "What you enter here is sealed, and cannot be read back."), add),
  );
  const dialog = openDialog("modal", "Add a channel", form);
}

/** @param {string} secret */
function showSecret(secret) {
  const shown = el("input", { value: secret, readonly: true, autofocus: true });
  shown.addEventListener("focus", () => shown.select());
  const note = el("p", "muted", "Copy it now: it is not shown again. Any Standard Webhooks library verifies with it.");
  const done = el("button", { class: "button primary", click: () => dialog.close() }, "Done");
  const tools = el("div", "tools", el("button", { class: "button", click: () => copy(secret) }, "Copy"), done);
  const content = el("div", "form", field("Signing secret", shown), el("footer", {}, note, tools));
  const dialog = openDialog("modal", "The webhook is added", content);
}
