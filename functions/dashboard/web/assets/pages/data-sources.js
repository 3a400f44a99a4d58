// The data sources in use, and one data source's page.

import { rangeOf } from "../core/range.js";
import { dataSourceLink, linkTo } from "../core/route.js";
import { accessCard, sourceSubject } from "../parts/access.js";
import { directory } from "../parts/directory.js";
import { Report } from "../parts/report.js";
import { rangeControls } from "../parts/search-controls.js";
import { backLink } from "../parts/widgets.js";

/** Users, groups and the like are targets too. */
const DATA_SOURCES = { targetType: "DATASOURCE" };

/**
 * @param {URLSearchParams} parameters
 * @returns {import("../parts/frame.js").Page}
 */
export function dataSourcesPage(parameters) {
  const [name, range] = [parameters.get("name"), rangeOf(parameters)];
  const tools = rangeControls(range);
  if (!name) {
    const kind = { noun: "Data source", facet: "target", slice: DATA_SOURCES, linkFor: dataSourceLink };
    const subtitle = "Tables and views, registered or not, the most used first.";
    return { title: "Data sources", subtitle, tools, load: (signal) => directory(kind, range, signal) };
  }
  return {
    title: name,
    parent: backLink(linkTo("/datasources"), "Data sources"),
    subtitle: `Times are in ${range.bounds.timeZone}.`,
    tools,
    async load(signal) {
      const slice = { ...DATA_SOURCES, target: name };
      const [report, access] = await Promise.all([
        Report.load(range, slice, signal),
        sourceSubject(slice, range, signal).then((subject) => accessCard(subject, parameters, range, signal)),
      ]);
      const rankings = [
        report.ranking("Accessed by", "accesses", "actor"),
        report.ranking("Columns in those queries", "accesses", "objectColumn"),
        report.ranking("Tags in those queries", "accesses", "tag"),
        report.ranking("Refused users", "refusals", "actor"),
      ];
      const aside = [
        report.ranking("Event types", "all", "eventType"),
        report.ranking("Platforms", "queries", "technology"),
      ];
      return report.show(rankings, report.recent("Recent activity", "all"), aside, access);
    },
  };
}
