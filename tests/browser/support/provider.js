// The real `oidc-provider` package, on loopback, with a sign-in page of its own that loads nothing.

import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import Provider from "oidc-provider";

export const CLIENT = { clientId: "uam", clientSecret: "made-up~secret+1" };

const FORM = `<!doctype html><link rel="icon" href="data:,"><form><label>Account <input name="account"></label></form>`;

/**
 * It listens at once, and answers after `register`, since the service and it must know of each other.
 * @param {Record<string, string[]>} people Groups by account.
 */
export async function startProvider(people) {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  // Another site than the service's, or the cookies' `SameSite` would go untested.
  const url = `http://localhost:${port}`;

  const register = (/** @type {string} */ redirectUri) => {
    const key = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" });
    const provider = new Provider(url, {
      clients: [{ client_id: CLIENT.clientId, client_secret: CLIENT.clientSecret, redirect_uris: [redirectUri] }],
      claims: { profile: ["name"], groups: ["groups"] },
      findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, name: sub, groups: people[sub] }) }),
      features: { devInteractions: { enabled: false } },
      pkce: { required: () => true },
      jwks: { keys: [key] },
      cookies: { keys: ["made-up"] },
      ttl: { AccessToken: 60, Grant: 600, IdToken: 60, Interaction: 600, Session: 600 },
    });
    const usual = provider.callback();
    server.on("request", async (request, response) => {
      const { pathname, searchParams } = new URL(request.url ?? "", url);
      if (!pathname.startsWith("/interaction/")) return usual(request, response);
      const accountId = searchParams.get("account");
      if (!accountId) return response.writeHead(200, { "Content-Type": "text/html" }).end(FORM);
      const { params } = await provider.interactionDetails(request, response);
      const grant = new provider.Grant({ accountId, clientId: CLIENT.clientId });
      grant.addOIDCScope(String(params.scope));
      const result = { login: { accountId }, consent: { grantId: await grant.save() } };
      return provider.interactionFinished(request, response, result);
    });
  };
  return { url, register, stop: () => server.close().closeAllConnections() };
}
