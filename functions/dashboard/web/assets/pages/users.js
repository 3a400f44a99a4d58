// The active users, and one user's page.

import { moment } from "../core/format.js";
import { rangeOf } from "../core/range.js";
import { linkTo, userLink } from "../core/route.js";
import { text } from "../model/event.js";
import { accessCard } from "../parts/access.js";
import { directory } from "../parts/directory.js";
import { entitlementFacts } from "../parts/event-detail.js";
import { Report } from "../parts/report.js";
import { rangeControls } from "../parts/search-controls.js";
import { backLink, card, facts } from "../parts/widgets.js";

/** @import { AuditEvent } from "../model/event.js" */

/**
 * @param {URLSearchParams} parameters
 * @returns {import("../parts/frame.js").Page}
 */
export function usersPage(parameters) {
  const [id, range] = [parameters.get("id"), rangeOf(parameters)];
  const tools = rangeControls(range);
  if (!id) {
    const kind = { noun: "User", facet: "actor", slice: {}, linkFor: userLink };
    const subtitle = "People and service accounts, the most active first.";
    return { title: "Users", subtitle, tools, load: (signal) => directory(kind, range, signal) };
  }
  return {
    title: id,
    parent: backLink(linkTo("/users"), "Users"),
    subtitle: `Times are in ${range.bounds.timeZone}.`,
    tools,
    async load(signal) {
      const slice = { actor: id };
      const [report, access] = await Promise.all([
        Report.load(range, slice, signal),
        accessCard({ slice }, parameters, range, signal),
      ]);
      const { all, queries } = report.results;
      const rankings = [
        all.total > 0 && about(all.events[0], queries.events[0]),
        report.ranking("Data sources accessed", "accesses", "target"),
        report.ranking("Columns accessed", "accesses", "objectColumn"),
        report.ranking("Tags accessed", "accesses", "tag"),
      ];
      const aside = [
        report.ranking("Event types", "all", "eventType"),
        report.ranking("Platforms", "queries", "technology"),
      ];
      return report.show(rankings, report.recent("Recent activity", "all"), aside, access);
    },
  };
}

/**
 * @param {AuditEvent} latest
 * @param {AuditEvent | undefined} latestQuery
 */
function about(latest, latestQuery) {
  const known = facts([
    ["Name", latest.actor.name],
    ["Registry", latestQuery?.actor.type === "UNKNOWN_USER" && "This user is not registered"],
    ["Time", moment(latest.time)],
    ["IP address", text(latest.envelope.actorIp)],
    ...(latestQuery ? entitlementFacts(latestQuery) : []),
  ]);
  return card("As last seen", null, known);
}
