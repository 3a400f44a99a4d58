import assert from "node:assert/strict";
import { after } from "node:test";
import { dashboardAt, download, expectTexts, expectTotal, fact, region, sentences } from "./support/browser.js";
import { change, hoursAgo, query } from "./support/events.js";
import { startService } from "./support/service.js";

const service = await startService();
after(service.stop);
const test = dashboardAt(service.url);

const MARKUP = `"><img class=planted src=x onerror=alert(1)><script class=planted>alert(2)</script>&amp;`;

test("markup in any value is shown as text on every page", async (page) => {
  const event = query({ id: MARKUP, user: MARKUP, table: MARKUP, sql: MARKUP });
  const planted = JSON.stringify(event).replace(/"(AMOUNT|Mask pay|REPORTING|analysts)"/g, JSON.stringify(MARKUP));
  const key = await service.tenantWith("markup", planted);
  await service.call(key, "POST", "/v1/exports", {
    name: MARKUP,
    interval: "EVERY_HOUR",
    destination: { type: "archive" },
  });
  /** @type {(elements: import("playwright-core").Locator, before?: string) => Promise<void>} */
  const expectMarkupAsText = async (elements, before = "") => {
    await expectTexts(elements, [before + MARKUP]);
    assert.equal(await page.locator(".planted").count(), 0);
  };
  const table = `MAIN.${MARKUP.toUpperCase()}`;

  await page.goto(`/#/?key=${key}`);
  await expectMarkupAsText(region(page, "Most accessed columns").locator(".truncate"), `${table}.`);
  await region(page, "Most accessed data sources").getByRole("link").first().click();
  await expectMarkupAsText(page.getByRole("heading", { level: 1 }));
  await region(page, "Accessed by").getByRole("link").first().click();
  await expectMarkupAsText(fact(page, "Groups"));
  await expectTexts(region(page, "Access report").locator(".wraps"), [table]);
  await page.getByRole("link", { name: "View all" }).click();
  await expectMarkupAsText(page.getByRole("group", { name: "Column" }).locator(".truncate"), `${table}.`);
  await page.locator(".event-row").click();
  await expectMarkupAsText(region(page, "SQL").locator("pre"));
  await expectMarkupAsText(region(page, "Policies").locator("b"));
  await page.goto("/#/exports");
  await expectMarkupAsText(page.locator(".scheduled h2"));
  await page.goto(`/#/events?${new URLSearchParams({ q: MARKUP })}`);
  await expectMarkupAsText(page.locator(".marked"));
});

test("the content security policy allows no markup from strings", async (page) => {
  const response = await page.goto("/");
  const policy = response?.headers()["content-security-policy"] ?? "";
  assert.match(policy, /^default-src 'none'; script-src 'self'; style-src 'self';/);
  assert.match(policy, /require-trusted-types-for 'script'/);
  assert.doesNotMatch(policy, /unsafe|\*|https?:|data:/);
});

test("a CSV cell that a spreadsheet would run stays text", async (page) => {
  const texts = ['=HYPERLINK("x","y")', "+1", "-- note\nselect 1", "@SUM(A1)", "\t=1", "a=1, b"];
  const events = texts.map((sql, index) =>
    query({ id: `=${index}`, user: "=Ada", table: "@t", sql, at: hoursAgo(index + 1) }),
  );
  await page.goto(`/#/events?action=QUERY&key=${await service.tenantWith("formulas", events)}`);
  const csv = await download(page, "CSV");
  assert.ok(csv.startsWith('\ufeff"eventTimestamp","id",'));
  const cellsOf = (/** @type {string} */ line) =>
    [...line.matchAll(/"((?:[^"]|"")*)"/g)].map(([, cell]) => cell.replaceAll('""', '"'));
  const rows = csv.trimEnd().split("\r\n").slice(1).map(cellsOf);
  assert.deepEqual(rows[0].slice(1, 7), ["'=0", "SnowflakeQuery", "QUERY", "SUCCESS", "'=ada@example.com", "'@t"]);
  assert.deepEqual(
    rows.map((row) => row[7]),
    [`'=HYPERLINK("x","y")`, "'+1", "'-- note\nselect 1", "'@SUM(A1)", "'\t=1", "a=1, b"],
  );
  assert.deepEqual(
    rows.map((row) => JSON.parse(row[8]).auditPayload.query),
    texts,
  );
});

test("every digit of a number survives, on screen and in downloads", async (page) => {
  const payload = String.raw`{"rows":12345678901234567890123,"ratio":1.10,"huge":1e999,"9":[],"events":[{"a":"}]\"\\"}]}`;
  const sent = JSON.stringify(change("Counted", { id: "big", auditPayload: 0 })).replace(
    '"auditPayload":0',
    `"auditPayload":${payload}`,
  );
  await page.goto(`/#/events?q=big&key=${await service.tenantWith("digits", sent)}`);
  assert.ok((await download(page, "NDJSON")).includes(payload));
  assert.ok((await download(page, "CSV")).includes(payload.replaceAll('"', '""')));
  await page.locator(".event-row").click();
  await expectTexts(fact(page, "Rows"), ["12345678901234567890123"]);
  const shown = await region(page, "Raw JSON").locator("pre").innerText();
  assert.ok(shown.replace(/\s/g, "").includes(payload), shown);
});

test("characters that reorder or hide text are spelled out", async (page) => {
  const event = query({ id: "turned", user: "Ada\u202e", sql: "select 1 -- \u2066\u001b" });
  await page.goto(`/#/events?action=QUERY&key=${await service.tenantWith("turned", [event])}`);
  await expectTexts(page.locator(".event-row .summary"), [
    String.raw`Ada\u202e queried Orders on Snowflake select 1 -- \u2066\u001b`,
  ]);
});

test("fields of any shape or size leave the pages working", async (page) => {
  const odd = [
    null,
    7,
    "text",
    [],
    [null, [1], { name: { a: 1 }, columns: 5, tags: [null], rules: "x" }],
    { type: [] },
  ];
  const events = odd.map((value, index) => {
    const accessControls = { policySet: value, entitlements: { groups: value, attributes: value, project: value } };
    const auditPayload = {
      type: value,
      query: value,
      technologyContext: value,
      objectsAccessed: value,
      warnings: value,
      accessControls,
    };
    return change("", {
      id: `odd-${index}`,
      type: "constructor",
      targets: value,
      relatedResources: value,
      auditPayload,
    });
  });
  const sql = String.raw`select '\"' , `.repeat(80_000);
  const key = await service.tenantWith("odd", [...events, query({ id: "long", sql, at: "0001-01-01T00:00:00Z" })]);
  await page.goto(`/#/events?range=all&actor=ada@example.com&key=${key}`);
  await expectTotal(page, "7 events");
  for (const row of await sentences(page).all()) {
    await row.click();
    await region(page, "Raw JSON").waitFor({ state: "attached" });
    await page.keyboard.press("Escape");
    await page.waitForURL((url) => !url.hash.includes("event="));
  }
  await page.goto("/#/events?range=1h&event=long");
  assert.equal(await region(page, "SQL").locator("pre").textContent(), sql);
});
