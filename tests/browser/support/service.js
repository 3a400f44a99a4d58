// The real `uam` binary, as a process on loopback.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";

/** @param {string} name */
export function setting(name) {
  return process.env[name] ?? assert.fail(`${name} is not set: run tests/browser/run`);
}

/** Nothing of the developer's own AWS or proxy settings reaches the service. */
export const ENVIRONMENT = {
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_ACCESS_KEY_ID: "made-up",
  AWS_SECRET_ACCESS_KEY: "made-up",
};

/**
 * Starts a command, and waits until it has printed what `ready` matches.
 * @param {string[]} words
 * @param {RegExp} ready
 * @param {Record<string, string>} environment
 */
export async function startUam(words, ready, environment = {}) {
  const child = spawn(setting("UAM_BINARY"), words, { env: { ...ENVIRONMENT, ...environment } });
  const closed = once(child, "close");
  process.on("exit", () => child.kill());
  let [output, log] = ["", ""];
  child.stderr.on("data", (text) => (log += text));
  /** @type {RegExpExecArray | null} */
  const printed = await new Promise((resolve) => {
    child.stdout.on("data", (text) => ready.test((output += text)) && resolve(ready.exec(output)));
    closed.then(() => resolve(null));
  });
  assert.ok(printed, `uam ${words[0]} ended early: ${output}${log}`);
  const stop = async () => {
    child.kill();
    return (await closed)[0];
  };
  return { printed, stop };
}

/** @param {string[]} allowedEndpoints */
export async function startService(allowedEndpoints = []) {
  const data = mkdtempSync(join(tmpdir(), "uam-browser-"));
  const environment = { UAM_ALLOWED_ENDPOINTS: allowedEndpoints.join(",") };
  const { printed, stop } = await startUam(
    ["serve", "--data", data, "--listen", "127.0.0.1:0"],
    /listening on (\S+)\n/,
    environment,
  );
  const url = printed[1];

  /** @type {(tenant: string, scope?: string) => string} */
  const createKey = (tenant, scope = "ingest,read,admin") => {
    const words = ["keys", "create", "--data", data, "--tenant", tenant, "--scope", scope];
    return execFileSync(setting("UAM_BINARY"), words, { env: ENVIRONMENT, encoding: "utf8" }).trim();
  };
  /** @type {(key: string, method: string, path: string, body?: object | string) => Promise<any>} */
  const call = async (key, method, path, body) => {
    const headers = { Authorization: `Bearer ${key}`, "Content-Type": "application/json" };
    const response = await fetch(url + path, {
      method,
      headers,
      body: typeof body === "string" ? body : JSON.stringify(body),
    });
    const text = await response.text();
    assert.ok(response.ok, `${method} ${path}: ${response.status} ${text}`);
    return JSON.parse(text || "null");
  };
  return {
    url,
    createKey,
    call,
    /** @type {(tenant: string, events: object[] | string) => Promise<string>} Gives the new tenant's key. */
    tenantWith: async (tenant, events) => {
      const key = createKey(tenant);
      await call(key, "POST", "/v1/events", events);
      return key;
    },
    stop: async () => {
      await stop();
      rmSync(data, { recursive: true });
    },
  };
}

/**
 * Starts a stand-in for an outside system, and a service that may call it, until the file's tests end.
 * @param {import("node:http").Server} server
 */
export async function startServiceWith(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  const endpoint = `http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}`;
  const service = await startService([endpoint]);
  after(async () => {
    await service.stop();
    server.close();
  });
  return { service, endpoint };
}
