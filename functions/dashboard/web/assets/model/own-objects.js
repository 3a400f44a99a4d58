// A data source's page goes by the name of a target, but access is counted by the names of objects.

import { text } from "./event.js";

/**
 * The objects in an event that are the data source itself, and not joined to it.
 * @param {import("./event.js").AuditEvent} event
 * @param {string} source
 */
export function ownObjects({ targets, accessed }, source) {
  const ids = targets.flatMap(({ id, name }) => (name === source && id ? [id] : []));
  const isOnlyOne = targets.length === 1 && accessed.length === 1;
  return accessed
    .filter(({ name, datasourceId }) => {
      return isOnlyOne || ids.includes(text(datasourceId)) || [source, ...ids].includes(text(name));
    })
    .map(({ name }) => text(name))
    .filter(Boolean);
}
