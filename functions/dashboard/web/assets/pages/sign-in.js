// Asks for an API key, and tries it before keeping it.

import { Problem, tenantOf } from "../core/api.js";
import { el } from "../core/dom.js";
import { signIn } from "../core/session.js";
import { brand } from "../parts/sidebar.js";
import { messageOf, notice } from "../parts/states.js";

/** @param {string} signOutReason Empty unless the service ended the session. */
export function signInPage(signOutReason) {
  document.title = "Sign in · UAM Detect";
  // With no name, the key cannot end up in a URL.
  const key = el("input", {
    type: "password",
    required: true,
    pattern: ".*\\S.*",
    placeholder: "uam_…",
    autocomplete: "current-password",
  });
  const stays = el("input", { type: "checkbox" });
  const button = el("button", "button primary", "Sign in");
  const problem = el(
    "div",
    { role: "alert" },
    signOutReason && notice("warning", `You were signed out: ${signOutReason}.`),
  );

  const submit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    button.disabled = true;
    try {
      await tenantOf(key.value.trim());
      signIn(key.value.trim(), stays.checked);
    } catch (error) {
      const onlySends = error instanceof Problem && error.status === 403;
      const message = onlySends
        ? "This key can only send events. Use one with the scope read or admin."
        : messageOf(error);
      problem.replaceChildren(notice("danger", message));
      key.select();
    }
    button.disabled = false;
  };
  queueMicrotask(() => key.focus());
  const form = el(
    "form",
    { class: "card form", submit },
    el("div", {}, el("h1", {}, "Sign in"), el("p", "muted", "See who used which data, and who was refused.")),
    problem,
    el("label", "field", "API key", key),
    el("label", "check", stays, "Stay signed in on this device"),
    button,
  );
  const hint = el("p", "muted", "An operator makes a key with ", el("code", {}, "uam keys create"), ".");
  return el("main", "sign-in", brand(), form, hint);
}
