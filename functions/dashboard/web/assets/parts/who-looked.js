// Says that the record of who looked is left out, and leads to it.

import { leavesOutAccess } from "../core/api.js";
import { el } from "../core/dom.js";
import { linkHere } from "../core/route.js";
import { ACCESS_TYPES } from "../model/vocabulary.js";

/** @param {URLSearchParams} filters */
export function accessNote(filters) {
  const link = el("a", { href: linkHere({ eventType: ACCESS_TYPES }) }, "Search those instead");
  const note = el("small", "muted", "Sign-ins to this service and searches of it are left out. ", link);
  return leavesOutAccess(filters) && el("p", "bar-row", note);
}
