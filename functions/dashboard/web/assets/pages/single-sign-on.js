// The tenant's identity provider, who may do what, who is signed in, and what is recorded.

import { Problem, call } from "../core/api.js";
import { el } from "../core/dom.js";
import { counted } from "../core/format.js";
import { linkTo } from "../core/route.js";
import { ACCESS_TYPES } from "../model/vocabulary.js";
import { deleteButton } from "../parts/confirm.js";
import { SEEN_WHOLE, rightsInWords } from "../parts/limit.js";
import { relativeTime } from "../parts/scheduled.js";
import { openSignInForm } from "../parts/sign-in-form.js";
import { emptyState, messageOf, notice, refresh, toast } from "../parts/states.js";
import { card, facts, table } from "../parts/widgets.js";

/** @import { Caller } from "../core/api.js" */
/** @import { SignIn } from "../parts/sign-in-form.js" */

/** @returns {import("../parts/frame.js").Page} */
export function singleSignOnPage() {
  return {
    title: "Sign-in",
    subtitle: "People sign in at your identity provider, and their groups decide what they may do.",
    async load(signal) {
      /** @type {[SignIn | null, Caller[], { auditReads: boolean }]} */
      const [settings, sessions, { auditReads }] = await Promise.all([
        call("v1/sign-in", { signal }).catch(noneIfMissing),
        allSessions(signal),
        call("v1/tenant", { signal }),
      ]);
      const cards = settings ? [providerCard(settings), grantsCard(settings), sessionsCard(sessions)] : [notSetUp()];
      return el("div", "stack", cards, recordCard(auditReads));
    },
  };
}

/** @param {unknown} error */
function noneIfMissing(error) {
  if (error instanceof Problem && error.status === 404) return null;
  throw error;
}

/** @param {AbortSignal} signal */
async function allSessions(signal) {
  /** @type {Caller[]} */
  const all = [];
  /** @type {string | null} */
  let cursor = "";
  while (cursor !== null) {
    /** @type {{ sessions: Caller[], next: string | null }} */
    const page = await call(`v1/sessions?limit=200&cursor=${cursor}`, { signal });
    all.push(...page.sessions);
    cursor = page.next;
  }
  return all.sort((left, right) => left.actor.name.localeCompare(right.actor.name));
}

function notSetUp() {
  const button = el("button", { class: "button primary", click: () => openSignInForm(null) }, "Set up");
  const explanation = "Connect Entra ID, Okta, Cognito or any other OpenID Connect provider.";
  return emptyState("Single sign-on is not set up", explanation, button, "lock");
}

/** @param {SignIn} settings */
function providerCard(settings) {
  const edit = el("button", { class: "button", id: "edit", click: () => openSignInForm(settings) }, "Edit");
  const remove = deleteButton("v1/sign-in", {
    label: "Remove",
    title: "Remove single sign-on",
    consequence: "Every session and personal key ends at once. Only machine keys will work.",
    done: "Single sign-on is removed.",
  });
  const shown = facts([
    ["Issuer", settings.issuer],
    ["Client ID", settings.clientId],
    ["Groups claim", settings.groupsClaim],
    ["A session lasts", counted(settings.sessionMinutes, "minute")],
    ["Redirect URI", settings.redirectUri],
    ["Link to sign in", settings.loginUrl],
  ]);
  const warnings = settings.warnings.map((warning) => notice("warning", messageOf(warning)));
  return card("Provider", el("div", "tools", edit, remove), el("div", "form settings", shown, warnings));
}

/** @param {SignIn} settings */
function grantsCard({ grants }) {
  const rows = grants.map(({ group, scopes, only }) => [group, rightsInWords(scopes, [only])]);
  return card("Grants", el("p", "muted", `They add up. ${SEEN_WHOLE}`), table(["Group", "May"], rows));
}

/** @param {Caller[]} sessions */
function sessionsCard(sessions) {
  const rows = sessions.map(({ id, actor, scopes, granted, expiresAt }) => [
    el("a", { href: linkTo("/events", { actor: actor.id, category: "Audit service" }) }, actor.name),
    actor.email,
    rightsInWords(scopes, granted),
    relativeTime(expiresAt),
    deleteButton(`v1/sessions/${id}`, {
      label: "Sign out",
      title: `Sign out ${actor.name}`,
      consequence: "They can sign in again while they have a grant, and their personal keys go on working.",
      done: "The session has ended.",
    }),
  ]);
  const headings = ["Name", "E-mail", "May", "Ends", "Action"];
  return card("Signed in now", null, rows.length > 0 ? table(headings, rows) : el("p", "nothing muted", "Nobody"));
}

/** @param {boolean} checked */
function recordCard(checked) {
  const change = async () => {
    await call("v1/tenant", { method: "PATCH", body: { auditReads: box.checked } }).then(
      () => toast("Saved. It takes effect within 30 seconds."),
      (error) => toast(messageOf(error), "danger"),
    );
    refresh();
  };
  const box = el("input", { type: "checkbox", id: "audit-reads", checked, change });
  const link = el("a", { href: linkTo("/events", { eventType: ACCESS_TYPES }) }, "See who looked");
  const always = el("p", "muted", "People's sign-ins, searches and downloads are always recorded.");
  const option = el("label", "check", box, "Record the searches of machine keys too");
  return card("Record", link, el("div", "form settings", always, option));
}
