// Everything that happened in the time range, at a glance.

import { rangeOf } from "../core/range.js";
import { openAlertsCard } from "../parts/alert-list.js";
import { Report } from "../parts/report.js";
import { rangeControls, searchBox } from "../parts/search-controls.js";

/**
 * @param {URLSearchParams} parameters
 * @returns {import("../parts/frame.js").Page}
 */
export function overviewPage(parameters) {
  const range = rangeOf(parameters);
  return {
    title: "Overview",
    subtitle: `Who used which data, and who was refused. Times are in ${range.bounds.timeZone}.`,
    tools: [searchBox(), ...rangeControls(range)],
    async load(signal) {
      const [report, alerts] = await Promise.all([Report.load(range, {}, signal), openAlertsCard(signal)]);
      const rankings = [
        report.ranking("Most active users", "all", "actor"),
        report.ranking("Most accessed data sources", "accesses", "target"),
        report.ranking("Most accessed columns", "accesses", "objectColumn"),
        report.ranking("Most accessed tags", "accesses", "tag"),
      ];
      const aside = [
        report.ranking("Most refused users", "refusals", "actor"),
        report.ranking("Queries by platform", "queries", "technology"),
      ];
      const content = report.show(rankings, report.recent("Recent refusals", "refusals"), aside);
      if (alerts) content.insertBefore(alerts, content.querySelector(".columns"));
      return content;
    },
  };
}
