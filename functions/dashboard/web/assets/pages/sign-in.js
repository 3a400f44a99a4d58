// Sends a person to their tenant's provider, or asks for an API key and tries it before keeping it.

import { call } from "../core/api.js";
import { el } from "../core/dom.js";
import { currentRoute } from "../core/route.js";
import { signIn } from "../core/session.js";
import { brand } from "../parts/sidebar.js";
import { messageOf, notice } from "../parts/states.js";

const TENANT_ITEM = "uam.tenant";

/** The most that the service carries through a sign-in. */
const LONGEST_ROUTE = 2500;

/** @param {string} signOutReason Empty unless the service ended the session. */
export function signInPage(signOutReason) {
  document.title = "Sign in · UAM Detect";
  const problem = el(
    "div",
    { role: "alert" },
    signOutReason && notice("warning", `You were signed out: ${signOutReason}.`),
  );
  const heading = el(
    "div",
    {},
    el("h1", {}, "Sign in"),
    el("p", "muted", "See who used which data, and who was refused."),
  );
  const [person, machine] = [providerForm(), keyForm(problem)];
  queueMicrotask(() => (localStorage.getItem(TENANT_ITEM) ? person : machine).querySelector("input")?.focus());
  const hint = el("p", "muted", "An operator makes a key with ", el("code", {}, "uam keys create"), ".");
  return el("main", "sign-in", brand(), el("div", "card form", heading, problem, person, machine), hint);
}

function providerForm() {
  const value = localStorage.getItem(TENANT_ITEM) ?? "";
  const input = el("input", { value, required: true, autocapitalize: "none", spellcheck: "false" });
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    const tenant = input.value.trim().toLowerCase();
    const returnTo = location.hash.length <= LONGEST_ROUTE ? location.hash : `#${currentRoute().path}`;
    localStorage.setItem(TENANT_ITEM, tenant);
    location.assign(`auth/login?${new URLSearchParams({ tenant, returnTo })}`);
  };
  const button = el("button", "button primary", "Continue with single sign-on");
  return el("form", { class: "form", submit }, el("label", "field", "Tenant", input), button);
}

/** @param {HTMLElement} problem */
function keyForm(problem) {
  // With no name, the key cannot end up in a URL.
  const key = el("input", {
    type: "password",
    required: true,
    pattern: ".*\\S.*",
    placeholder: "uam_…",
    autocomplete: "current-password",
  });
  const stays = el("input", { type: "checkbox" });
  const button = el("button", "button", "Sign in");
  const submit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    button.disabled = true;
    try {
      /** @type {import("../core/api.js").Caller} */
      const { scopes } = await call("v1/me", { key: key.value.trim() });
      if (scopes.every((scope) => scope === "ingest")) {
        throw new Error("This key can only send events. Use one with the scope read or admin.");
      }
      signIn(key.value.trim(), stays.checked);
    } catch (error) {
      problem.replaceChildren(notice("danger", messageOf(error)));
      key.select();
    }
    button.disabled = false;
  };
  return el(
    "form",
    { class: "form or", submit },
    el("label", "field", "API key", key),
    el("label", "check", stays, "Stay signed in on this device"),
    button,
  );
}
