import assert from "node:assert/strict";
import { after } from "node:test";
import { button, dashboardAt, download, expectTexts, expectTotal, fact, region } from "./support/browser.js";
import { WEEK } from "./support/events.js";
import { CLIENT, startProvider } from "./support/provider.js";
import { startService } from "./support/service.js";

/** @import { Page } from "playwright-core" */

const provider = await startProvider({ Audrey: ["auditors"], Olu: ["owners"], Ivy: ["<i>interns</i>"] });
const service = await startService([provider.url]);
provider.register(`${service.url}/auth/callback`);
after(service.stop);
after(provider.stop);
const test = dashboardAt(service.url, provider.url);

const GRANTS = [
  { group: "auditors", scopes: ["read"] },
  { group: "owners", scopes: ["read"], only: { tag: ["PII"] } },
];

/** @type {(tenant: string) => Promise<string>} Gives an admin's key. */
async function office(tenant) {
  const key = await service.tenantWith(tenant, WEEK);
  await service.call(key, "PUT", "/v1/sign-in", { issuer: provider.url, ...CLIENT, grants: GRANTS });
  return key;
}

/** @type {(page: Page, tenant: string, account: string, link?: string) => Promise<void>} */
async function signIn(page, tenant, account, link = "/") {
  await page.goto(link);
  await page.getByLabel("Tenant").fill(tenant);
  await button(page, "Continue with single sign-on").click();
  await page.getByLabel("Account").fill(account);
  await page.keyboard.press("Enter");
  await page.waitForURL(`${service.url}/**`);
}

test("a person signs in at the provider, lands on the link they asked for, searches and signs out", async (page) => {
  await office("acme");
  await signIn(page, "acme", "Audrey", "/#/events?q=salaries");
  await expectTotal(page, "2 events");
  assert.equal(page.url(), `${service.url}/#/events?q=salaries`);
  await expectTexts(page.locator(".who, .tenant"), ["Signed in as Audrey", "Tenant acme"]);
  assert.equal(await page.evaluate(() => document.cookie + sessionStorage.length), "0");
  await page.locator("#search").fill("orders");
  await page.keyboard.press("Enter");
  await expectTotal(page, "4 events");

  const cookies = await page.context().cookies();
  await button(page, "Sign out").click();
  await page.getByLabel("API key").waitFor();
  await page.context().addCookies(cookies);
  assert.equal(await page.evaluate(async () => (await fetch("v1/me")).status), 401);
});

test("someone without a grant is told why, and someone who loses theirs is signed out", async (page) => {
  const key = await office("refusing");
  await signIn(page, "refusing", "Ivy");
  await page.getByRole("heading", { name: "You have no access" }).waitFor();
  await page.getByText("None of your groups has a grant: <i>interns</i>.").waitFor();
  await page.context().clearCookies();

  await signIn(page, "refusing", "Audrey");
  await region(page, "Totals").waitFor();
  await service.call(key, "DELETE", "/v1/sign-in");
  await page.getByRole("link", { name: "Users", exact: true }).click();
  await expectTexts(page.getByRole("alert"), ["You were signed out: your access has been removed."]);
});

test("a person makes a key of their own, and revokes it", async (page) => {
  await office("keyed");
  await signIn(page, "keyed", "Audrey", "/#/keys");
  await button(page, "Personal key").click();
  assert.equal(await button(page, "Machine key").count(), 0);
  await page.getByLabel("Name").fill("Laptop");
  await page.getByLabel("Administer").check();
  await button(page, "Create").click();
  await page.getByText("None of your groups is granted the scope admin.").waitFor();
  await page.getByLabel("Administer").uncheck();
  await button(page, "Create").click();
  const key = await page.locator(".new-key").innerText();
  assert.equal((await service.call(key, "GET", "/v1/me")).actor.name, "Audrey");

  await page.keyboard.press("Escape");
  await button(page, "Revoke Laptop").click();
  await button(page, "Revoke").click();
  await page.getByRole("heading", { name: "No keys" }).waitFor();
  await assert.rejects(service.call(key, "GET", "/v1/me"), /401/);
});

test("an admin sets up sign-in, changes a grant, and sees and ends a session", async (page) => {
  const key = service.createKey("new");
  await page.goto(`/#/sign-in?key=${key}`);
  await button(page, "Set up").click();
  await page.getByLabel("Issuer").fill(provider.url);
  await page.getByLabel("Client ID").fill(CLIENT.clientId);
  await page.getByLabel("Client secret").fill(CLIENT.clientSecret);
  await page.getByLabel("Group or role").fill("owners");
  await page.getByLabel("Only events with").fill("PII");
  await button(page, "Save").click();
  await page.getByText("Write the limit “PII” like tag=HR.").waitFor();
  await page.getByLabel("Only events with").fill("tag=PII\ntag = HR");
  await button(page, "Save").click();
  await expectTexts(fact(page, "Redirect URI"), [`${service.url}/auth/callback`]);

  await button(page, "Edit").click();
  await button(page, "Add a grant").click();
  await page.keyboard.type("auditors");
  await button(page, "Save").click();
  const rows = ["owners read: only events with tag “PII” or “HR”", "auditors read"];
  await expectTexts(region(page, "Grants").locator("tbody tr"), rows);

  const theirs = await page.context().newPage();
  await signIn(theirs, "new", "Olu");
  await theirs.locator(".who").waitFor();
  await page.reload();
  await button(page, "Sign out Olu").click();
  await button(page.getByRole("dialog"), "Sign out").click();
  await region(page, "Signed in now").getByText("Nobody").waitFor();
  await page.getByLabel("Record the searches of machine keys").click();
  await page.getByText("It takes effect").waitFor();
  assert.equal((await service.call(key, "GET", "/v1/tenant")).auditReads, true);
});

test("an owner sees their part and is told so, and each page costs one event that no page counts", async (page) => {
  const key = await office("owned");
  const reads = async () => {
    const { events } = await service.call(key, "GET", "/v1/events?eventType=ServiceSearchRun");
    // The searches of one page are recorded twice if the minute turns between them.
    const asked = events.map((/** @type {any} */ event) => JSON.stringify(event.auditPayload.details));
    assert.ok(asked.length <= new Set(asked).size + 1, asked.join("\n"));
    return [...new Set(asked)].reverse().map((details) => JSON.parse(details));
  };
  await signIn(page, "owned", "Olu");
  const total = region(page, "Totals").locator("b").first();
  await expectTexts(total, ["2"]);
  await page.getByText("You see only events with tag “PII”.").waitFor();
  assert.equal((await reads()).length, 1);
  await page.goto("/#/events?actor=ada@example.com&action=QUERY");
  await expectTotal(page, "1 event");
  assert.equal((await download(page, "NDJSON")).trim().split("\n").length, 1);
  const [overview, search, saved, ...more] = await reads();
  assert.ok(overview.searches.length > 1 && overview.limited);
  assert.deepEqual([search.searches[0].actor, saved.download, more], ["ada@example.com", "ndjson", []]);

  // Six queries today, the key and the settings.
  await page.goto(`/#/?key=${key}`);
  await expectTexts(total, ["8"]);
  await page.goto("/#/sign-in");
  await page.getByRole("link", { name: "See who looked" }).click();
  await page.getByText("Olu signed in to the audit service").waitFor();
  await page.getByText("Olu searched the audit log").first().click();
  await expectTexts(fact(page, "Downloaded as"), ["ndjson"]);
});
