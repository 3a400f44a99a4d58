// The tenant's keys for an admin, and their own for anyone else who has signed in.

import { call, whoAmI } from "../core/api.js";
import { el } from "../core/dom.js";
import { moment } from "../core/format.js";
import { deleteButton } from "../parts/confirm.js";
import { icon } from "../parts/icons.js";
import { openKeyForm } from "../parts/key-form.js";
import { rightsInWords } from "../parts/limit.js";
import { relativeTime } from "../parts/scheduled.js";
import { emptyState } from "../parts/states.js";
import { badge, table } from "../parts/widgets.js";

/** @import { Identity, Only } from "../core/api.js" */

/**
 * @typedef {object} Key
 * @property {string} id
 * @property {string | null} name
 * @property {string[]} scopes
 * @property {string} createdAt
 * @property {string | null} expiresAt
 * @property {Only | null} only
 * @property {Identity | null} person
 */

const HEADINGS = ["Name", "ID", "Acts as", "May", "@Created", "Expires", "Action"];

/** @returns {import("../parts/frame.js").Page} */
export function keysPage() {
  const adding = (/** @type {string} */ id, /** @type {string} */ label, /** @type {boolean} */ isPersonal) =>
    el(
      "button",
      { class: "button primary", id, hidden: true, click: () => openKeyForm(isPersonal) },
      icon("plus"),
      label,
    );
  const [own, machine] = [adding("add-own", "Personal key", true), adding("add", "Machine key", false)];
  return {
    title: "Keys",
    subtitle: "For the command line, for machines and for emergencies.",
    tools: [own, machine],
    async load(signal) {
      /** @type {{ keys: Key[] }} */
      const { keys } = await call("v1/keys", { signal });
      const { credential, scopes } = await whoAmI();
      [own.hidden, machine.hidden] = [credential !== "session", !scopes.includes("admin")];
      if (keys.length === 0) {
        return emptyState("No keys", "A personal key lets the command line act in your name.", null, "key");
      }
      keys.sort((left, right) => Date.parse(right.createdAt) - Date.parse(left.createdAt));
      return el("div", "card", table(HEADINGS, keys.map(row)));
    },
  };
}

/** @param {Key} key */
function row({ id, name, scopes, createdAt, expiresAt, only, person }) {
  const isExpired = expiresAt && Date.parse(expiresAt) <= Date.now();
  return [
    name ?? el("span", "muted", "Unnamed"),
    el("code", "muted", id),
    person?.name ?? "Itself",
    rightsInWords(scopes, [only]),
    moment(createdAt),
    isExpired ? badge({ label: "Expired", tone: "warning" }) : (relativeTime(expiresAt) ?? "Never"),
    deleteButton(`v1/keys/${id}`, {
      label: "Revoke",
      title: `Revoke ${name ?? id}`,
      consequence: "It stops working within 30 seconds, for good.",
      done: "The key is revoked.",
    }),
  ];
}
