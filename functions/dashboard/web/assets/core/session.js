// The API key, which lasts as long as the tab unless the user asks to stay signed in. A person who
// signed in at their provider has a cookie instead, which no script can read.

import { currentRoute, linkHere } from "./route.js";

const ITEM = "uam.key";

let hasCookie = false;

export const isSignedIn = () => hasCookie || currentKey() !== null;

/** The service has accepted the cookie. */
export function noteCookie() {
  hasCookie = true;
}

export function currentKey() {
  return sessionStorage.getItem(ITEM) ?? localStorage.getItem(ITEM);
}

/**
 * @param {string} key
 * @param {boolean} stays
 */
export function signIn(key, stays) {
  (stays ? localStorage : sessionStorage).setItem(ITEM, key);
  dispatchEvent(new CustomEvent("session", { detail: "" }));
}

/** @param {string} reason For the sign-in page to show. */
export function signOut(reason = "") {
  const key = currentKey();
  hasCookie = false;
  sessionStorage.removeItem(ITEM);
  if (localStorage.getItem(ITEM) === key) localStorage.removeItem(ITEM);
  dispatchEvent(new CustomEvent("session", { detail: reason }));
}

/** Moves a link's key out of the address bar and the tab's history. False if it had none. */
export function takeKeyFromLink() {
  const { parameters } = currentRoute();
  const key = parameters.get("key");
  if (key === null) return false;
  history.replaceState(null, "", linkHere({ key: undefined, event: parameters.getAll("event") }));
  sessionStorage.setItem(ITEM, key);
  return true;
}
