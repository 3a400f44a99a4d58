import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { after } from "node:test";
import { dashboardAt, region } from "./support/browser.js";
import { WEEK } from "./support/events.js";
import { startService } from "./support/service.js";

const service = await startService();
after(service.stop);
const key = await service.tenantWith("acme", WEEK);

// The browser also reports what it takes from its cache, so requests are counted in front of the service.
/** @type {string[]} */
const paths = [];
const proxy = createServer((incoming, outgoing) => {
  const { url = "", method, headers } = incoming;
  paths.push(url);
  const forwarded = request(service.url + url, { method, headers }, (answer) => {
    answer.pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers));
  });
  incoming.pipe(forwarded);
});
await once(proxy.listen(0, "127.0.0.1"), "listening");
after(() => proxy.close());
const { port } = /** @type {import("node:net").AddressInfo} */ (proxy.address());
const test = dashboardAt(`http://127.0.0.1:${port}`);

/** @type {(page: import("playwright-core").Page) => Promise<{ files: string[], calls: string[] }>} */
async function visit(page) {
  await page.goto(`/#/?key=${key}`);
  await region(page, "Totals").waitFor();
  await page.waitForLoadState("networkidle");
  const seen = paths.splice(0);
  const calls = seen.filter((path) => path.startsWith("/v1/"));
  return { files: seen.filter((path) => !calls.includes(path)), calls };
}

test("a first visit takes at most 10 requests, and a second fetches no file but the page", async (page) => {
  const first = await visit(page);
  assert.ok(first.files.some((path) => path.endsWith("/main.js")));
  assert.ok(first.files.length + first.calls.length <= 10, JSON.stringify(first));
  const second = await visit(await page.context().newPage());
  assert.deepEqual(second.files, ["/"]);
});
