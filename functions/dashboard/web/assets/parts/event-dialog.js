// The panel for the event that the URL's `event` names, over whichever page is shown.

import { eventsWithId } from "../core/api.js";
import { el } from "../core/dom.js";
import { linkHere } from "../core/route.js";
import { eventDetail } from "./event-detail.js";
import { errorState, loadingState, notice } from "./states.js";
import { openDialog } from "./widgets.js";

/** @import { AuditEvent } from "../model/event.js" */

/** @type {HTMLDialogElement | undefined} */
let open;
/** @type {AuditEvent | undefined} */
let chosen;

/**
 * A clicked row's event is shown as it is, apart from any others with its id.
 * @param {AuditEvent} event
 */
export function rememberChoice(event) {
  chosen = event;
}

/** @param {string | null} id Null closes the panel. */
export function showEvent(id) {
  const [before, known] = [open, chosen?.id === id ? chosen : undefined];
  [open, chosen] = [undefined, undefined];
  before?.close();
  if (id === null) return;

  const body = el("div", "detail", loadingState());
  const dialog = openDialog("drawer", "Event", body);
  open = dialog;
  dialog.addEventListener("click", ({ target }) => target === dialog && dialog.close());
  dialog.addEventListener("close", () => open === dialog && location.replace(linkHere({})));
  (known ? Promise.resolve({ events: [known], total: 1 }) : eventsWithId(id))
    .then(details)
    .catch((error) => [errorState(error)])
    .then((content) => body.replaceChildren(...content));
}

/** @param {{ events: AuditEvent[], total: number }} found */
function details({ events, total }) {
  const cut = total > events.length && " The newest are shown.";
  const shared = total > 1 ? [notice("warning", `${total} different events have this id.`, cut)] : [];
  return [...shared, ...events.map(eventDetail)];
}
