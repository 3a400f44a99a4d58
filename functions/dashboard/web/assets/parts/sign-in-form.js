// The dialog that sets up single sign-on, or changes it.

import { call } from "../core/api.js";
import { el } from "../core/dom.js";
import { attempt, field } from "./form.js";
import { icon } from "./icons.js";
import { SEEN_WHOLE, rightsFields } from "./limit.js";
import { messageOf, refresh, toast } from "./states.js";
import { openDialog } from "./widgets.js";

/** @typedef {{ group: string, scopes: string[], only?: import("../core/api.js").Only | null }} Grant */
/**
 * @typedef {object} SignIn
 * @property {string} issuer
 * @property {string} clientId
 * @property {string} groupsClaim
 * @property {string[] | null} requestScopes
 * @property {number} sessionMinutes
 * @property {Grant[]} grants
 * @property {string | null} redirectUri
 * @property {string | null} loginUrl
 * @property {string[]} warnings
 */

const NEW_GRANT = { group: "", scopes: ["read"] };

/** @type {(value: string | number | undefined, more?: import("../core/dom.js").Attributes) => HTMLInputElement} */
const input = (value, more) =>
  el("input", { value, required: true, autocomplete: "off", spellcheck: "false", ...more });

/** @param {SignIn | null} old */
export function openSignInForm(old) {
  const issuer = input(old?.issuer, { type: "url", placeholder: "https://example.okta.com", autofocus: true });
  const [client, claim] = [input(old?.clientId), input(old?.groupsClaim ?? "groups")];
  const placeholder = old ? "Unchanged" : undefined;
  const secret = input("", { type: "password", autocomplete: "new-password", required: !old, placeholder });
  const minutes = input(old?.sessionMinutes ?? 60, { type: "number", min: 1, max: 720 });
  const scopes = input(old?.requestScopes?.join(" "), { required: false, placeholder: "As the provider offers" });
  const grants = grantList(old?.grants ?? [NEW_GRANT]);
  const [problem, button] = [el("div", { role: "alert" }), el("button", "button primary", "Save")];

  const save = async () => {
    const body = {
      issuer: issuer.value.trim(),
      clientId: client.value.trim(),
      clientSecret: secret.value.trim() || undefined,
      groupsClaim: claim.value.trim(),
      requestScopes: scopes.value.match(/\S+/g),
      sessionMinutes: minutes.valueAsNumber,
      grants: grants.read(),
    };
    /** @type {SignIn} */
    const { warnings } = await call("v1/sign-in", { method: "PUT", body });
    dialog.close();
    if (warnings.length > 0) toast(warnings.map(messageOf).join(" "), "danger");
    else toast("Saved.");
    refresh();
  };
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    attempt(button, problem, save);
  };
  const redirectUri = old?.redirectUri ?? new URL("auth/callback", location.href).href;
  const form = el(
    "form",
    { class: "form", submit },
    el("p", {}, "Register a web application whose redirect URI is ", el("code", {}, redirectUri), "."),
    field("Issuer", issuer),
    el("div", "fields", field("Client ID", client), field("Client secret", secret)),
    el(
      "div",
      "fields thirds",
      field("Groups claim", claim),
      field("Session (minutes)", minutes),
      field("Scopes to ask for (optional)", scopes),
    ),
    grants.elements,
    problem,
    el("footer", {}, el("p", "muted", `Another issuer, client or claim signs everyone out. ${SEEN_WHOLE}`), button),
  );
  const dialog = openDialog("modal", "Single sign-on", form);
}

/** @param {Grant[]} grants */
function grantList(grants) {
  /** @type {Set<() => Grant>} */
  const readers = new Set();
  const list = el("div", "form");
  const add = (/** @type {Grant} */ grant) => {
    const [group, rights] = [input(grant.group), rightsFields(grant)];
    const read = () => ({ group: group.value === grant.group ? grant.group : group.value.trim(), ...rights.read() });
    const click = () => {
      readers.delete(read);
      box.remove();
      more.focus();
    };
    const remove = el("button", { type: "button", class: "link", click }, "Remove this grant");
    const attributes = { class: "form grant", role: "group", "aria-label": "Grant" };
    const box = el("div", attributes, field("Group or role", group), rights.elements, el("p", {}, remove));
    readers.add(read);
    list.append(box);
    return group;
  };
  const click = () => add(NEW_GRANT).focus();
  const more = el("button", { type: "button", class: "button", click }, icon("plus"), "Add a grant");
  grants.forEach(add);
  return { elements: [list, el("p", {}, more)], read: () => [...readers].map((read) => read()) };
}
