import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { button, dashboardAt, expectTexts, fact, region } from "./support/browser.js";
import { startServiceWith } from "./support/service.js";

/** Stands in for a Snowflake account with one table, whose role may lack a view. */
const account = { denied: "" };
const TABLE = {
  table_catalog: "HR",
  table_schema: "PUBLIC",
  table_name: "PAY",
  table_columns: JSON.stringify([{ column_name: "SSN" }, { column_name: "<b>note</b>" }]),
  tags: JSON.stringify([{ column_name: "SSN", tag_name: "PRIVACY_CATEGORY", tag_value: "IDENTIFIER" }]),
  cursor_time: "0",
  cursor_id: "1",
};
const server = createServer(async (request, response) => {
  const { statement } = JSON.parse(await text(request));
  if (account.denied && statement.includes(account.denied)) {
    return response.writeHead(422).end(JSON.stringify({ message: "Object does not exist or not authorized." }));
  }
  const data = statement.includes("tag_references") ? [Object.values(TABLE)] : [];
  const resultSetMetaData = { numRows: data.length, rowType: Object.keys(TABLE).map((name) => ({ name })) };
  response.end(JSON.stringify({ statementHandle: "1", resultSetMetaData, data }));
});
const pair = generateKeyPairSync("rsa", { modulusLength: 2048 });
const privateKey = String(pair.privateKey.export({ type: "pkcs8", format: "pem" }));

const { service, endpoint } = await startServiceWith(server);
const test = dashboardAt(service.url);

test("a collector is added after a test that names the missing grant, and is changed", async (page) => {
  const key = service.createKey("adding");
  await page.goto(`/#/collectors?key=${key}`);
  await button(page, "Add collector").click();
  const fields = { Account: "acme-prod", User: "uam", Warehouse: "small", "Private key": privateKey };
  for (const [name, value] of Object.entries(fields))
    await page.getByRole("textbox", { name, exact: true }).fill(value);
  await page.getByLabel("Custom endpoint").fill(endpoint);
  await page.getByText("USAGE ON WAREHOUSE small").waitFor();
  await page.getByLabel("Schedule").selectOption("Every 5 minutes");
  await page.locator(".notice.warning").getByText("about 288 of").waitFor();

  account.denied = "account_usage.users";
  await button(page, "Test and add").click();
  await page
    .getByRole("alert")
    .getByText("snowflake.users needs the database role SNOWFLAKE.SECURITY_VIEWER")
    .waitFor();
  await page.getByLabel("Users and groups").uncheck();
  await button(page, "Test and add").click();
  await expectTexts(fact(page, "Warehouse time"), ["About 288 h a month"]);
  await page.getByText("keeps the warehouse awake").waitFor();

  account.denied = "";
  await button(page, "Edit").click();
  assert.ok(await page.getByRole("textbox", { name: "Account" }).isDisabled());
  await page.getByLabel("Name").fill("Finance");
  await page.getByLabel("Schedule").selectOption("Every hour");
  await page.getByLabel("Sign-ins").uncheck();
  await button(page, "Test and save").click();
  await expectTexts(fact(region(page, "Finance"), "Warehouse time"), ["About 24 h a month"]);
  assert.deepEqual((await service.call(key, "GET", "/v1/collectors")).collectors[0].alsoCollect, ["catalog"]);

  await page.getByRole("link", { name: "History" }).click();
  await expectTexts(region(page, "Streams").locator("tr:has-text('snowflake.catalog') td.number"), ["1"]);
  await button(page, "Delete Finance").click();
  await button(page.getByRole("dialog"), "Delete").click();
  await page.getByText("No collectors yet").waitFor();
});

test("the set-up to copy has the grants of the docs", async (page) => {
  await page.goto(`/#/collectors?key=${service.createKey("grants")}`);
  await button(page, "Add collector").click();
  const grants = (/** @type {string} */ sql) => sql.match(/^GRANT .*;/gm);
  for (const [name, choice] of Object.entries({ snowflake: "Snowflake", databricks: "Databricks, by OAuth secret" })) {
    await page.getByLabel("Platform").selectOption(choice);
    const documented = readFileSync(new URL(`../../docs/${name}.md`, import.meta.url), "utf8");
    assert.deepEqual(grants(await page.locator(".code pre").innerText()), grants(documented) ?? []);
  }
});

test("a synced table is found, and a column's sensitivity is set, mapped and given back", async (page) => {
  account.denied = "";
  const key = service.createKey("browsing");
  const source = { type: "snowflake", account: "acme-prod", user: "uam", warehouse: "small", privateKey, endpoint };
  const datasources = Array.from({ length: 60 }, (_, n) => ({ technology: "STARBURST_TRINO", object: `a.b.t${n}` }));
  await service.call(key, "POST", "/v1/registry/bulk", { datasources, users: [{ id: "ada", groups: ["hr"] }] });
  const { id } = await service.call(key, "POST", "/v1/collectors", { source, alsoCollect: ["catalog"] });
  await page.goto(`/#/collectors?id=${id}&key=${key}`);
  await region(page, "Run history").getByText("Succeeded").first().waitFor();

  await page.getByRole("link", { name: "Registry" }).click();
  await page.getByRole("link", { name: "Next page" }).click();
  await page.getByRole("link", { name: "HR.PUBLIC.PAY" }).waitFor();
  await page.getByRole("searchbox").fill("privacy");
  await page.keyboard.press("Enter");
  await expectTexts(page.locator("tbody tr"), ["HR.PUBLIC.PAY Snowflake 2 1 Synced"]);
  await page.getByRole("link", { name: "HR.PUBLIC.PAY" }).click();
  const entry = page.url();
  const columns = region(page, "Columns").locator("td:is(:nth-child(1), :nth-child(3), :nth-child(4))");
  const note = ['"<b>note</b>"', "", "Synced"];
  await expectTexts(columns, ["SSN", "Sensitive", "Synced", ...note]);

  await page.getByLabel("Sensitivity of SSN").selectOption("Highly sensitive");
  await expectTexts(columns, ["SSN", "Highly sensitive", "Synced and entered", ...note]);
  const entered = await service.call(key, "GET", "/v1/registry/datasources?only=entered&q=pay");
  assert.deepEqual(entered.datasources[0].columns, [{ name: "SSN", sensitivity: "HIGHLY_SENSITIVE" }]);
  await button(page, "Remove what was entered").click();
  await button(page, "Remove").click();

  await page.getByRole("main").getByRole("link", { name: "Users" }).click();
  await expectTexts(page.locator("tbody tr"), ["ada hr Entered"]);
  await page.getByRole("link", { name: "Tag rules" }).click();
  await page.getByRole("textbox", { name: "Tag" }).fill("privacy_category=ident*");
  await page.getByRole("combobox", { name: "Sensitivity" }).selectOption("Not sensitive");
  await button(page, "Add as first rule").click();
  await expectTexts(region(page, "Rules").locator("tbody tr").first(), [
    "privacy_category=ident* Not sensitive Remove",
  ]);
  await page.goto(entry);
  await expectTexts(columns, ["SSN", "Not sensitive", "Synced", ...note]);
});
