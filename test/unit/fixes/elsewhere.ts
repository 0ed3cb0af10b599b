// The Fixes that no row of this folder follows. Each is named by the start of its wording.

/** Those that need the engine: by file and title, the test that makes the edit. */
export const BY_THE_ENGINE = {
  "test/real/fixes.test.ts": {
    "what the domain has, or lacks": [
      "choose another exchangeApp.name",
      "give the service user another name",
      "give the group another",
      "Give the client id from",
      "Check the name, or create the user",
      "Name a service user instead",
      "Leave it out, or give",
      "Repeat that allow here",
      "Check the name, and set domain",
      "Use one of …, or first",
      "Give it as a plain value",
    ],
    "a deployer outside the home region, in a Free domain": [
      "Set oci:tenancyOcid",
      "Allow whoever deploys to …, or set",
      "Need fewer apps",
      "Check the name, or create the group",
    ],
    "published keys, and a key that only an explicit provider has": [
      "Set region, or give",
      "Check the issuer's URL, and deploy",
      "<the bucket in keysUrl>",
      "domain to a DomainApps",
      "issuer.jwksUrl in place",
    ],
    "a renamed federation that is to have new names": ["To have new names"],
    "a trust that waits for a whole user": ["Look for an arg"],
    "through the plugin, a user that another federation made": ["If the program still has"],
  },
  "test/e2e/changes.test.ts": {
    "the new connections work in place of those that have ended": ["If this is intended, give the workloads"],
  },
  "test/e2e/cut-off.test.ts": {
    "the way back: the old connections work again, and active: true needs no refresh": [
      "Ask why before",
      ", or set active: true",
    ],
    "trust.active undoes it; and an app that a failed destroy has switched off is repaired": [", or set trust.active"],
  },
  "test/e2e/entra.test.ts": {
    "a workload that polls through a new generation is never refused; secretVersion ends both secrets": [
      "Move secretExpiresAt",
      "Leave secretVersion as it was",
    ],
    "the preview warns of version 2 and of owners without the deployer; one up waits out tokens of the old version": [
      "Add … to issuer.owners",
    ],
    "a first up that meets Graph's lag and a limit on a secret's life is finished by following each Fix": [
      "Only in that case, give",
    ],
    "an existing API is held to its token version, and to narrow rules if it requires no assignment": [
      "Set tokenVersion",
      "Set appRole",
    ],
  },
  "test/e2e/guards.test.ts": {
    "also where the other waits for it, and then the Fix works": ["… waits for this component"],
    "a dropped caller never gets what it adds, and the Fix works": ["Make that change through the args"],
    "a caller that is dropped while the permissions widen": [
      "Run `pulumi up` for the whole stack, without --target or --exclude. If",
    ],
  },
  "test/e2e/hand-over.test.ts": {
    "Keycloak: clients and users, and then the realm": [
      "If the realm exists",
      "To have a realm with",
      "Put the old name back in",
    ],
    "Entra ID: the API and workloads' apps, through a run that fails half way": ["Remove assignment"],
  },
  "test/e2e/keycloak.test.ts": {
    "a preview shows the access and the short timeout, changes nothing, and makes no request of ours": [
      "Run `pulumi config set",
    ],
    "secretVersion rotates Keycloak's secret, and a second workload on the same user bridges the gap": [
      "Add a second workload",
    ],
    "an existing realm and client, with an admin client of the user's own and manage-clients alone": [
      "Remove match: only the client's",
      "… If that has happened already",
    ],
    "following each Fix keeps the realm and the clients that the program relies on": [
      "Set clientTimeout",
      "Put the old name back. …",
      "A client can lead to",
      "Set existing: true on",
    ],
  },
  "test/e2e/languages.test.ts": {
    "the docs' example previews, with the deployer's key in the stack's config": ["Put an API key"],
    "the plugin refuses a stack of the TypeScript package, and leaves it as it was": ["Go back to the program"],
  },
  "test/e2e/lifecycle.test.ts": {
    "the move from the stock trust resource keeps the trust, its clients and its users": ["A trust that stands alone"],
  },
  "test/e2e/package.test.ts": {
    "once that is added, up works, and state names no installed file": ["Add pulumi-oci-wif"],
  },
  "test/e2e/recovery.test.ts": {
    "a deployer without a signature of ours, such as an instance principal": ['admin: "app"'],
  },
  "test/e2e/refusals.test.ts": {
    "a name that is taken is refused before any write, and following the Fix works": ["If a killed run"],
  },
  "test/e2e/renames.test.ts": {
    "the project, the stack, the component and a key are renamed, and the apps move out, with nothing changed": [
      'Keep admin: "app"',
    ],
  },
  "test/e2e/rotation.test.ts": {
    "the exchange app rotates by generation, and a workload that polls is never refused": ["Make room in a run"],
    "a run that fails after replacing the secret says how to get working connections; so does a repair": [
      "Should this run fail",
    ],
  },
  "test/e2e/stacks.test.ts": {
    "two federations share one exchange app, and a widened rule shows beside a secret one": ["Write it the same way"],
  },
  "test/e2e/tenancy.test.ts": {
    "the connections name the domain's home region, where their tokens work": ["Create the compartment"],
    "its other host name needs no such permission, and changes nothing": [
      'Allow whoever deploys to "inspect domains',
      "give the domain's URL",
    ],
  },
};

/** What these ask for is done in OCI, at the issuer or on the command line, or is nothing. */
export const NO_EDIT = [
  '"inspect tenancies',
  "compartment id …",
  "Check that the tenancy subscribes",
  "Check that whoever deploys",
  "Check that `pulumi stack export",
  "Check the domain's URL",
  "replicate the domain",
  "subscribe the tenancy",
  "Deploy the rules first",
  "In Entra ID, open the app's App roles",
  "In Entra ID, open the app's Expose",
  "Only in that case, find its id",
  "survey.ts: Have the issuer sign",
  "Stop the issuer from giving",
  "If nothing else needs that membership",
  "Keep one, with the rules",
  "Make sure that the rules",
  "No action is needed: `up` checks",
  "No change is needed, but keep",
  "Run `pulumi refresh`",
  "Run `pulumi up --refresh`",
  "hand-over.ts: Run `pulumi up` for the whole",
  "published-keys/left-out.ts: Run `pulumi up` for the whole",
  "If the stored credential",
];

export const NOT_IN_A_PREVIEW = [
  // Only while a provider writes or imports.
  "Copy the secret from",
  "Give the workloads their new",
  "Find out who made it",
  "If nobody needs it, remove it",
  "Give the trust other keys",
  "Delete a trust, use another",
  "Use another domain for one",
  "Use publishKeys",
  "Declare it with adopt",
  // Where the program fetches keys, it gives a Fix of its own in place of these.
  "Check the key URL",
  "Check the issuer's URL, or give",
  "This is the discovery document",
  "This is the Keycloak realm",
  "Use the jwks_uri that the issuer",
  // Only in an `up`.
  "Check that the domain answers",
  // Only from `oci-wif audit`.
  "Read the trust with",
  "Review it by hand",
  "Set active to true",
  // An empty arg is refused before this.
  "Give the claim's value",
];

/** These get and read a workload's token, or a file for `oci-wif audit`. */
export const FILES_NOT_IN_A_PREVIEW = [
  "protocol/issuer/jwt.ts",
  "protocol/issuer/refusals.ts",
  "protocol/issuer/source.ts",
  "protocol/issuer/unverifiable.ts",
  "protocol/trust/audit/documents.ts",
];
