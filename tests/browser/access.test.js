// Who used which table and column, where queries join tables that have a column's name in common.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { after } from "node:test";
import { button, dashboardAt, expectTexts, expectTotal, region } from "./support/browser.js";
import { query } from "./support/events.js";
import { startService } from "./support/service.js";

/** @import { Page } from "playwright-core" */

const service = await startService();
after(service.stop);
const test = dashboardAt(service.url);

/**
 * @param {string} user
 * @param {number} day
 * @param {[source: string, table: string, ...columns: string[]][]} tables
 */
function read(user, day, tables, status = "SUCCESS") {
  const event = query({ id: `${user}${day}`, user, status, at: new Date(Date.UTC(2024, 4, day)).toISOString() });
  const objectsAccessed = tables.map(([, name, ...columns]) => ({
    name,
    datasourceId: `id of ${name}`,
    columns: columns.map((name) => ({ name })),
  }));
  const targets = tables.map(([name, table]) => ({ type: "DATASOURCE", id: `id of ${table}`, name }));
  return { ...event, targets, auditPayload: { ...event.auditPayload, objectsAccessed } };
}

const key = await service.tenantWith("acme", [
  read("Ada", 1, [["Pay", "HR.PAY", "SALARY"]]),
  read("Ada", 3, [["Pay", "HR.PAY", "SALARY"]], "UNAUTHORIZED"),
  read("Bo", 2, [
    ["Pay", "HR.PAY", "ID"],
    ["Offers", "HR.OFFERS", "SALARY"],
  ]),
]);
const EVER = "range=all&timeZone=UTC";

/** @type {(page: Page) => import("playwright-core").Locator} */
const report = (page) => region(page, "Access report");

/** @type {(page: Page, column: number, expected: string[]) => Promise<void>} */
const expectColumn = (page, column, expected) => expectTexts(report(page).locator(`td:nth-child(${column})`), expected);

test("a data source's report is of its own tables, and leads to the events that it counts", async (page) => {
  await page.goto(`/#/datasources?name=Pay&${EVER}&key=${key}`);
  await expectTexts(report(page).getByRole("row"), [
    "User Table First (UTC) Last (UTC) Queries Refused",
    "ada@example.com HR.PAY May 1 2024, 00:00:00 May 3 2024, 00:00:00 2 1",
    "bo@example.com HR.PAY May 2 2024, 00:00:00 May 2 2024, 00:00:00 1 0",
  ]);
  await page.getByRole("link", { name: "By column" }).click();
  await expectColumn(page, 2, ["HR.PAY.SALARY", "HR.PAY.ID"]);
  for (const [name, total] of [
    ["2 events: ada", "2 events"],
    ["1 refusal: ada", "1 event"],
  ]) {
    await report(page).getByRole("link", { name }).click();
    await expectTotal(page, total);
    await page.goBack();
  }
});

test("sources that share a name are all reported, and tables that cannot be told apart are said to be", async (page) => {
  const recent = Array.from({ length: 25 }, (_, index) => read("Ada", 2 + index, [["Pay", "EU.PAY"]]));
  const unclear = {
    ...read("Cy", 1, [
      ["", "A"],
      ["", "B"],
    ]),
    targets: [{ type: "DATASOURCE", name: "Ledger" }],
  };
  const own = await service.tenantWith("shared", [read("Bo", 1, [["Pay", "US.PAY"]]), ...recent, unclear]);
  await page.goto(`/#/datasources?name=Pay&${EVER}&key=${own}`);
  await expectColumn(page, 2, ["EU.PAY", "US.PAY"]);
  assert.equal(await report(page).locator(".notice").count(), 0);
  await page.goto(`/#/datasources?name=Ledger&${EVER}`);
  await expectColumn(page, 2, ["A", "B"]);
  await report(page).getByText("Its events do not make clear which tables").waitFor();
});

test("a user's report shows more rows on request, and its file has them all as text", async (page) => {
  const columns = Array.from({ length: 20 }, (_, index) => `C${10 + index}`);
  const own = await service.tenantWith("wide", [
    read("Ada", 1, [["Sums", "=SUM", ...columns]]),
    read("Bo", 1, [["Pay", "PAY", "ID"]]),
  ]);
  await page.goto(`/#/users?id=ada@example.com&by=objectColumn&${EVER}&key=${own}`);
  const names = columns.map((column) => `=SUM.${column}`);
  await expectColumn(page, 1, names.slice(0, 15));

  // Small pages, so that the download has to follow the cursor.
  await page.route(/limit=10000/, (route) => route.continue({ url: route.request().url().replace("=10000", "=7") }));
  const [file] = await Promise.all([page.waitForEvent("download"), button(page, "Download CSV").click()]);
  const time = '"2024-05-01T00:00:00Z"';
  assert.deepEqual((await readFile(await file.path(), "utf8")).trimEnd().split("\r\n"), [
    '\ufeff"actor","object","first","last","queries","refused"',
    ...names.map((name) => `"ada@example.com","'${name}",${time},${time},"1","0"`),
  ]);

  await button(page, "Show more than these 15 rows").click();
  await expectColumn(page, 1, names);
  assert.ok(await report(page).locator(".more").isHidden());
});

test("a partial report says so, and is not saved", async (page) => {
  await page.route(/reports\/access/, async (route) => {
    await route.fulfill({ json: { ...(await (await route.fetch()).json()), partial: true } });
  });
  await page.goto(`/#/users?id=bo@example.com&${EVER}&key=${key}`);
  await report(page).getByText("counts may be low").waitFor();
  await button(page, "Download CSV").click();
  await page.getByRole("dialog").getByText("Nothing was saved.").waitFor();
});

test("a column's links find that table's column, and an older link any column of the name", async (page) => {
  await page.goto(`/#/?${EVER}&key=${key}`);
  await region(page, "Most accessed columns").getByRole("link", { name: "HR.OFFERS.SALARY", exact: true }).click();
  await expectTotal(page, "1 event");
  assert.equal(await page.getByRole("group", { name: "Column name" }).count(), 0);
  await page.goto(`/#/events?${EVER}&event=Ada1`);
  await region(page, "Objects").getByRole("link", { name: "SALARY" }).click();
  await expectTotal(page, "2 events");
  await page.goto(`/#/events?${EVER}&column=SALARY`);
  await expectTotal(page, "3 events");
  await expectTexts(page.getByRole("group", { name: "Column name" }).locator("label"), ["SALARY 3", "ID 1"]);
});
