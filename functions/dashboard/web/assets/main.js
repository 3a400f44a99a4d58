// Shows the page that the URL names.

import { forgetCaller, whoAmI } from "./core/api.js";
import { currentRoute, go, linkHere } from "./core/route.js";
import { isSignedIn, noteCookie, takeKeyFromLink } from "./core/session.js";
import { alertsPage } from "./pages/alerts.js";
import { channelsPage } from "./pages/channels.js";
import { collectorsPage } from "./pages/collectors.js";
import { dataSourcesPage } from "./pages/data-sources.js";
import { eventsPage } from "./pages/events.js";
import { exportsPage } from "./pages/exports.js";
import { keysPage } from "./pages/keys.js";
import { monitorsPage } from "./pages/monitors.js";
import { overviewPage } from "./pages/overview.js";
import { registryPage } from "./pages/registry.js";
import { signInPage } from "./pages/sign-in.js";
import { singleSignOnPage } from "./pages/single-sign-on.js";
import { usersPage } from "./pages/users.js";
import { showEvent } from "./parts/event-dialog.js";
import { Frame } from "./parts/frame.js";
import { applyTheme } from "./parts/sidebar.js";
import { emptyState } from "./parts/states.js";

/** @import { Page } from "./parts/frame.js" */

/** @type {Map<string, (parameters: URLSearchParams) => Page>} */
const PAGES = new Map([
  ["/", overviewPage],
  ["/events", eventsPage],
  ["/users", usersPage],
  ["/datasources", dataSourcesPage],
  ["/alerts", alertsPage],
  ["/monitors", monitorsPage],
  ["/channels", channelsPage],
  ["/registry", registryPage],
  ["/exports", exportsPage],
  ["/collectors", collectorsPage],
  ["/keys", keysPage],
  ["/sign-in", singleSignOnPage],
]);

/** @returns {Page} */
function missingPage() {
  return {
    title: "Page not found",
    load: async () => emptyState("There is no such page", "Choose one from the menu."),
  };
}

/** @type {Frame | undefined} */
let frame;
/** The link to what the frame shows, which is the same whether or not an event is open over it. */
let shown = "";

/** @param {string} signOutReason */
async function start(signOutReason = "") {
  frame?.stop();
  [frame, shown] = [undefined, ""];
  showEvent(null);
  forgetCaller();
  if (!isSignedIn() && !signOutReason) await whoAmI().then(noteCookie, () => {});
  // A link's key may have come meanwhile.
  if (frame) return;
  if (!isSignedIn()) return document.body.replaceChildren(signInPage(signOutReason));
  frame = new Frame(document.body);
  navigate();
}

function navigate() {
  if (takeKeyFromLink()) return void start();
  if (!frame) return;
  const { path, parameters } = currentRoute();
  if (shown !== linkHere({})) frame.show(path, (PAGES.get(path) ?? missingPage)(parameters));
  shown = linkHere({});
  showEvent(parameters.get("event"));
}

/** @param {KeyboardEvent} event */
function searchOnSlash(event) {
  const isBusy = document.activeElement?.matches("input, select") || document.querySelector("dialog[open]");
  if (event.key !== "/" || event.ctrlKey || event.metaKey || isBusy || !frame) return;
  event.preventDefault();
  if (!document.getElementById("search")) {
    go("#/events");
    navigate();
  }
  document.getElementById("search")?.focus();
}

addEventListener("hashchange", navigate);
addEventListener("keydown", searchOnSlash);
addEventListener("session", (event) => start(/** @type {CustomEvent<string>} */ (event).detail));
addEventListener("refresh", () => {
  shown = "";
  navigate();
});
applyTheme();
takeKeyFromLink();
start();
