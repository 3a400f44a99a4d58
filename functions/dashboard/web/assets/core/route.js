// The URL's fragment holds what is on screen, as in `#/events?q=salaries&range=7d`.
// A browser never sends a fragment, so neither a search nor a key in a link reaches a log.

/** @typedef {{ path: string, parameters: URLSearchParams }} Route */
/** @typedef {Record<string, string | string[] | undefined>} Changes `undefined` removes a parameter. */

const TIME_PARAMETERS = ["range", "from", "to", "timeZone"];

/** @returns {Route} */
export function currentRoute() {
  const [path, ...query] = location.hash.slice(1).split("?");
  return { path: path || "/", parameters: new URLSearchParams(query.join("?")) };
}

/**
 * @param {URLSearchParams} parameters
 * @param {Changes} changes
 */
export function changed(parameters, changes) {
  const result = new URLSearchParams(parameters);
  for (const [name, values] of Object.entries(changes)) {
    result.delete(name);
    for (const value of [values ?? []].flat()) result.append(name, value);
  }
  return result;
}

/**
 * A link to this page, with some parameters changed.
 * @param {Changes} changes
 */
export function linkHere(changes) {
  const { path, parameters } = currentRoute();
  return link(path, changed(parameters, { event: undefined, ...changes }));
}

/**
 * A link to another page, over the same time range unless `changes` has its own.
 * @param {string} path
 * @param {Changes} changes
 */
export function linkTo(path, changes = {}) {
  const kept = [...currentRoute().parameters].filter(([name]) => TIME_PARAMETERS.includes(name));
  return link(path, changed(new URLSearchParams(kept), changes));
}

/** @param {string} id */
export const userLink = (id) => linkTo("/users", { id });

/** @param {string} name */
export const dataSourceLink = (name) => linkTo("/datasources", { name });

/**
 * Going to the page that is already shown loads it again.
 * @param {string} href
 */
export function go(href) {
  if (href === (location.hash || "#/")) dispatchEvent(new Event("refresh"));
  else location.hash = href;
}

/**
 * @param {string} path
 * @param {URLSearchParams} parameters
 */
function link(path, parameters) {
  return parameters.size > 0 ? `#${path}?${parameters}` : `#${path}`;
}
