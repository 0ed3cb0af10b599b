// The tests of test/e2e/ that `npm run test:real` runs again with the real providers: a pattern for each title.
// None may use instance-principal auth, or a Keycloak deployer who is no administrator, which version 5.7.0 refuses.
import { readPage } from "../support/pages.ts";

// Importing that file would run its tests.
const [released] = /RELEASED = \[[^\]]*/.exec(readPage("test/e2e/upgrade.test.ts"));
const latestRelease = released.match(/\b[\da-f]{7}\b/g).at(-1);

export const REUSED = {
  "upgrade.test.ts": [new RegExp(latestRelease)],
  "cut-off.test.ts": [/^an app whose deletion fails/],
  "hand-over.test.ts": [/^Keycloak: clients and users/, /^Entra ID: the API and workloads' apps/],
  "refusals.test.ts": [/^a third app/, /^a name that is taken/, /^no look-up that serves a warning/],
  "entra.test.ts": [/^an existing API, a federated credential and a managed identity/],
  "lifecycle.test.ts": [/^drift and change, one up each/],
  "published-keys.test.ts": [/^a Keycloak that OCI cannot reach/],
  "rotation.test.ts": [/^the exchange app rotates by generation/],
};
