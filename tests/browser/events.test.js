import assert from "node:assert/strict";
import { after } from "node:test";
import { button, dashboardAt, download, expectTexts, expectTotal, fact, region, sentences } from "./support/browser.js";
import { WEEK, change, hoursAgo, query } from "./support/events.js";
import { startService } from "./support/service.js";

const service = await startService();
after(service.stop);
const test = dashboardAt(service.url);
const key = await service.tenantWith("acme", WEEK);

test("a search and its facets live in the URL, through a reload and back", async (page) => {
  await page.goto(`/#/?range=7d&key=${key}`);
  await page.getByLabel("Search events").fill("salaries");
  await page.keyboard.press("Enter");
  await expectTotal(page, "3 events");
  const users = page.getByRole("group", { name: "User" });
  await users.getByLabel("bo@example.com").check();
  await expectTotal(page, "1 event");
  await expectTexts(users.locator("label"), ["ada@example.com 1", "bo@example.com 1", "cy@example.com 1"]);
  await users.getByLabel("cy@example.com").check();
  await expectTotal(page, "2 events");
  assert.equal(new URL(page.url()).hash, "#/events?range=7d&q=salaries&actor=bo%40example.com&actor=cy%40example.com");

  await page.reload();
  await expectTotal(page, "2 events");
  assert.equal(await page.getByLabel("Search events").inputValue(), "salaries");
  await page.goBack();
  await expectTotal(page, "1 event");
  await page.getByRole("link", { name: "Remove the filter User: bo@example.com" }).click();
  await expectTotal(page, "3 events");
});

test("a custom range is in local time, and a bar of the histogram narrows it", async (page) => {
  const times = ["2024-03-01T09:59:59Z", "2024-03-01T10:00:00Z", "2024-03-01T11:30:00Z", "2024-03-01T12:00:00Z"];
  const own = await service.tenantWith(
    "dated",
    times.map((at) => query({ id: at, at })),
  );
  await page.goto(`/#/events?key=${own}`);
  await page.locator("#range").click();
  await page.getByLabel(/^From \(Asia/).fill("2024-03-01T15:45");
  await page.getByLabel(/^To \(Asia/).fill("2024-03-01T17:45");
  await button(page, "Apply").click();
  await expectTexts(page.locator(".event-row time"), ["Mar 1 2024, 17:15:00", "Mar 1 2024, 15:45:00"]);
  await page.getByRole("link", { name: "Mar 1 2024, 17:15 – 17:20 GMT+5:45: 1 event" }).click();
  await expectTexts(page.locator(".event-row time"), ["Mar 1 2024, 17:15:00"]);
});

test("an event reads as a sentence, with its SQL, objects, policies and JSON, and has a link", async (page) => {
  await page.goto(`/#/events?q=salaries&key=${key}`);
  await page.getByRole("link", { name: /Bo was not allowed/ }).click();
  await page.getByRole("dialog").waitFor();
  await page.reload();
  const dialog = page.getByRole("dialog");
  await expectTexts(dialog.getByRole("heading", { level: 3 }), ["Bo was not allowed to query Salaries on Snowflake"]);
  await expectTexts(dialog.locator(".notice"), ["Insufficient privileges"]);
  await expectTexts(region(page, "SQL").locator("pre"), ["select SALARY from MAIN.SALARIES"]);
  await expectTexts(region(page, "Objects").locator(".item"), ["MAIN.SALARIES table SALARY PII"]);
  await expectTexts(region(page, "Policies").locator(".item"), ["Mask pay Masking of SALARY on MAIN.SALARIES"]);
  await expectTexts(fact(dialog, "Warehouse name"), ["REPORTING"]);
  const [stored] = (await service.call(key, "GET", "/v1/events/1")).events;
  assert.equal(await region(page, "Raw JSON").locator("pre").textContent(), JSON.stringify(stored, null, 2));
  await dialog.getByRole("link", { name: "Salaries", exact: true }).click();
  await expectTexts(page.getByRole("heading", { level: 1 }), ["Salaries"]);
  assert.equal(await dialog.count(), 0);
});

test("an incomplete event says why, and each object what was done to it", async (page) => {
  const [whole, partial] = [query({ id: "whole" }), query({ id: "partial", at: hoursAgo(1), status: "UNAUTHORIZED" })];
  const columns = [
    { name: "ID", read: true },
    { name: "TOTAL", modified: true },
  ];
  Object.assign(partial.auditPayload, {
    incomplete: true,
    warnings: ["the text does not parse", "<b>a name</b> is built at run time"],
    objectsAccessed: [
      { name: "MAIN.PAY", read: true, refused: true },
      { name: "MAIN.SUMS", read: true, modified: true, columns },
    ],
  });
  await page.goto(`/#/events?action=QUERY&key=${await service.tenantWith("partial", [whole, partial])}`);
  await expectTexts(page.locator(".event-row > .badge"), ["Incomplete"]);
  await page.getByRole("link", { name: /Incomplete/ }).click();
  const dialog = page.getByRole("dialog");
  await expectTexts(dialog.locator(".notice"), [
    "Insufficient privileges",
    "This event may not name every object and column that the query touched. " +
      "• the text does not parse • <b>a name</b> is built at run time",
  ]);
  await expectTexts(region(page, "Objects").locator(".item"), [
    "MAIN.PAY Refused read",
    "MAIN.SUMS read · written to ID read TOTAL written",
  ]);
});

test("other events read as sentences too, of known types or not", async (page) => {
  const [targets, relatedResources] = [[{ type: "GROUP", name: "HR" }], [{ type: "USER", id: "bo", name: "Bo" }]];
  const cases = /** @type {const} */ ([
    ["Ada added Bo to the group HR", "GroupMemberAdded", { targets, relatedResources }],
    ["Ada removed a member from the group HR", "GroupMemberRemoved", { targets }],
    ["Ada was not allowed to delete the group HR", "GroupDeleted", { targets, actionStatus: "UNAUTHORIZED" }],
    ["Ada failed to sign in", "UserAuthenticated", { actionStatus: "FAILURE" }],
    ["Ada created an API key", "ApiKeyCreated", {}],
    ["Ada performed “badge swipe” on HR", "BadgeSwipe", { targets }],
  ]);
  const events = cases.map(([, type, more], index) => change(type, { ...more, eventTimestamp: hoursAgo(index + 1) }));
  await page.goto(`/#/events?q=ada&key=${await service.tenantWith("changes", events)}`);
  await expectTexts(
    sentences(page),
    cases.map(([sentence]) => sentence),
  );
});

test("a row opens its own event, and a link all that share its id", async (page) => {
  const own = await service.tenantWith(
    "shared",
    ["Ada", "Bo"].map((user) => query({ id: "a/b?c#d", user })),
  );
  await page.goto(`/#/events?key=${own}`);
  await page.getByRole("link", { name: /Bo queried/ }).click();
  await expectTexts(page.locator(".sentence"), ["Bo queried Orders on Snowflake"]);
  await page.reload();
  await page.getByText("2 different events have this id.").waitFor();
  assert.equal(await page.locator(".sentence").count(), 2);
});

test("more rows, and a download, go on past a page without a gap or a repeat", async (page) => {
  const ids = Array.from({ length: 1005 }, (_, index) => `q${index}`);
  const events = ids.map((id, index) => query({ id, sql: id, at: hoursAgo(1 + index / 100) }));
  await page.goto(`/#/events?action=QUERY&key=${await service.tenantWith("many", events)}`);
  await expectTotal(page, "1,005 events");
  await button(page, "Show more").click();
  await expectTexts(page.locator(".event-row code"), ids.slice(0, 100));
  const lines = (await download(page, "NDJSON")).trimEnd().split("\n");
  assert.deepEqual(
    lines.map((line) => JSON.parse(line).id),
    ids,
  );
});

test("a bad query is shown with the place marked, and can be mended", async (page) => {
  await page.goto(`/#/events?key=${key}`);
  await page.getByLabel("Search events").fill('😀x "salaries');
  await page.keyboard.press("Enter");
  await expectTexts(page.getByRole("alert").locator("mark"), ['"']);
  await page.keyboard.type('" OR salaries');
  await page.keyboard.press("Enter");
  await expectTotal(page, "2 events");
});

test("the service's notes show once, with or without results", async (page) => {
  const notes = page.locator(".page-content .notice");
  await page.goto(`/#/events?q=actionStatus%3DFAILURE&actor=ada@example.com&key=${key}`);
  await expectTotal(page, "1 event");
  await expectTexts(notes.locator("code").first(), ["="]);
  assert.equal(await notes.count(), 1);
  await page.goto("/#/events?q=status:FAILURE");
  await notes.getByText("Did you mean actionStatus?").waitFor();
  await page.goto("/#/users?id=ADA@example.com");
  await notes.getByText("also occurs as ada@example.com").waitFor();
});

test("an IP address leads to that address in any spelling, and to no other", async (page) => {
  const addresses = ["2001:db8::a1", "2001:DB8:0:0:0:0:0:00A1", "2001:db8::a1:5"];
  const events = addresses.map((actorIp, index) => ({
    ...query({ id: `${index}`, sql: `from ${index}`, at: hoursAgo(1 + index) }),
    actorIp,
  }));
  await page.goto(`/#/events?event=0&key=${await service.tenantWith("addresses", events)}`);
  await fact(page, "IP address").getByRole("link").click();
  await expectTexts(page.locator(".event-row code"), ["from 0", "from 1"]);
});

test("every example in the query help is a query that needs no correction", async (page) => {
  const event = { ...query({ id: "1" }), actorIp: "192.0.2.1" };
  Object.assign(event.auditPayload, { duration: 30, errorCode: "1", rowsProduced: 5 });
  const own = await service.tenantWith("help", [event]);
  await page.goto(`/#/events?key=${own}`);
  await page.locator("#syntax").click();
  const examples = await page.locator(".syntax code").allInnerTexts();
  assert.ok(examples.includes("rowsProduced:>1000"));
  for (const q of examples) {
    assert.deepEqual((await service.call(own, "GET", `/v1/events?${new URLSearchParams({ q })}`)).notes, [], q);
  }
});
