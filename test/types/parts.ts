// Compiled by test/e2e/types.test.ts, and never run. Each expected error is on the line that follows it.
import type { AuthenticationDetailsProvider } from "oci-common";
import { DomainApps, ExchangeCheck, IdentityPropagationTrust, ServiceUser, type Connection } from "pulumi-oci-wif";
import { createAuthProvider } from "pulumi-oci-wif/client";

declare const connection: Connection;
const domain = new DomainApps("apps", { domain: "https://idcs-0a1b.identity.oraclecloud.com" });
const { userId } = new ServiceUser("backup", { domain });

export const forOraclesSdk: AuthenticationDetailsProvider = await createAuthProvider(connection);

new IdentityPropagationTrust("trust", {
  domain,
  issuer: "https://id.example.com",
  rules: {
    right: { claim: "sub", equals: "backup", userId },
    // @ts-expect-error A rule leads to a user.
    nobody: { claim: "sub", equals: "backup" },
    // @ts-expect-error A rule has one test.
    both: { claim: "sub", equals: "a", contains: "b", userId },
  },
  // @ts-expect-error Only a DomainApps makes an admin app.
  admin: "app",
});

// @ts-expect-error A workload is checked through its connection.
new ExchangeCheck("proof", { domain, workloads: { right: { connection }, wrong: {} } });
// @ts-expect-error A transform takes that child's args.
new ServiceUser("wrong", { domain, transform: { group: { statements: [] } } });
