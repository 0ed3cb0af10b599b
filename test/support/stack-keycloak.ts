import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { readFile, writeFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";

/** The run's one Keycloak, which `global-setup.ts` starts when a test first asks for it. */
export async function sharedKeycloak() {
  const file = process.env.TEST_KEYCLOAK_FILE;
  assert.ok(file, "Run these tests with `npm run test:e2e`, which starts Keycloak for them.");
  await writeFile(`${file}.wanted`, "");
  for (;;) {
    const started = await readFile(file, "utf8").then(JSON.parse, () => undefined);
    assert.ok(!started?.error, started?.error);
    if (started) return started;
    await sleep(250);
  }
}

export const newRealmName = () => `test-${randomUUID().slice(0, 8)}`;

export async function keycloakToken(url, realm, form) {
  const endpoint = `${url}/realms/${realm}/protocol/openid-connect/token`;
  const reply = await (await fetch(endpoint, { method: "POST", body: new URLSearchParams(form) })).json();
  assert.ok(reply.access_token, JSON.stringify(reply));
  return reply.access_token;
}

/** Calls Keycloak's admin API under /admin/realms, as somebody in its console would. */
export async function keycloakAdmin({ url, user, password }, method, path, body) {
  const token = await keycloakToken(url, "master", {
    grant_type: "password",
    client_id: "admin-cli",
    username: user,
    password,
  });
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
  const response = await fetch(`${url}/admin/realms${path}`, { method, headers, body: body && JSON.stringify(body) });
  const text = await response.text();
  if (response.status === 404 && method === "GET") return undefined;
  assert.ok(response.ok, `${method} ${path}: ${response.status} ${text}`);
  return text ? JSON.parse(text) : undefined;
}
