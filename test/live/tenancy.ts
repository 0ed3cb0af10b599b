// The domain under test, reached with the credentials in the environment.
import { randomBytes } from "node:crypto";
import { setAppActive } from "../../protocol/admin/apps.ts";
import { signatureCredential } from "../../protocol/admin/credentials.ts";
import { findSigningKey } from "../../protocol/admin/deployer.ts";
import { resourcePath, Scim } from "../../protocol/admin/scim.ts";
import { HttpError } from "../../protocol/http/http.ts";
import { PATIENT, retry } from "../../protocol/http/retry.ts";
import { canonicalDomainUrl } from "../../protocol/formats/urls.ts";

export const TRUSTS = "IdentityPropagationTrusts";
export const WAITING = { patience: PATIENT };
/** In the order in which they can be deleted, each with the attribute that holds our name for it. */
const NAMED_BY = { [TRUSTS]: "name", Groups: "displayName", Users: "userName", Apps: "displayName" };

function problemIn(check) {
  try {
    check();
    return [];
  } catch (failure) {
    return [failure.finding?.message ?? failure.message];
  }
}

/** Throws, naming all that has to be set, unless the environment gives a domain and a key. It sends nothing. */
export function openTenancy(env) {
  const url = env.OCI_WIF_LIVE_DOMAIN_URL;
  const problems = [
    ...(url ? problemIn(() => canonicalDomainUrl(url)) : ["There is no domain to test."]).map(
      (problem) => `${problem} Set OCI_WIF_LIVE_DOMAIN_URL to an identity domain's URL.`,
    ),
    ...problemIn(() => findSigningKey({}, env)).map(
      (problem) =>
        `${problem} Set OCI_TENANCY_OCID, OCI_USER_OCID, OCI_FINGERPRINT, OCI_PRIVATE_KEY_PATH and OCI_REGION, ` +
        "or OCI_CONFIG_FILE_PROFILE.",
    ),
  ];
  if (problems.length > 0) {
    throw new Error(["The live test cannot run. See docs/live-test.md.", ...problems].join("\n- "));
  }
  return new Tenancy(canonicalDomainUrl(url), env);
}

/** The reply, or the service's refusal, as one shape. Only a 429 is repeated, since any other may be the answer. */
export async function answerTo(request) {
  try {
    return await retry(request, WAITING, (failure) => (failure.status === 429 ? "rateLimit" : undefined));
  } catch (failure) {
    if (!(failure instanceof HttpError) || !failure.fromService) throw failure;
    return { status: failure.status, refused: true, words: failure.words };
  }
}

class Tenancy {
  /** Starts the name of everything that this run makes. */
  prefix = `wiflive${randomBytes(5).toString("hex")}`;

  constructor(url, env) {
    this.url = url;
    const credentials = [signatureCredential("your signature", () => findSigningKey({}, env))];
    this.scim = new Scim({ ...WAITING, domainUrl: url, credentials });
  }

  /** A call that may be refused. */
  ask(method, path, body, more) {
    return answerTo(() => this.scim.requestOnce({ method, path, body, ...more }));
  }

  /** A call that has to succeed. */
  async call(method, path, body, more) {
    const { refused, status, words, json } = await this.ask(method, path, body, more);
    if (refused) throw new Error(`${method} ${path} was answered with ${status}: ${words}`);
    return json;
  }

  /** What the domain holds under this run's names. It is looked up, so that a lost reply hides nothing. */
  async leftovers() {
    const found = [];
    for (const [collection, attribute] of Object.entries(NAMED_BY)) {
      const listed = await this.scim.list(collection, { filter: `${attribute} sw "${this.prefix}"` });
      const ours = listed.filter((resource) => resource[attribute]?.startsWith(this.prefix));
      found.push(...ours.map((resource) => ({ collection, id: resource.id, name: resource[attribute] })));
    }
    return found;
  }

  async remove(collection, id) {
    if (collection === "Apps") await setAppActive(this.scim, id, false);
    const query = { forceDelete: "true" };
    await this.scim.request({ method: "DELETE", path: resourcePath(collection, id), query });
  }

  /** Deletes all leftovers that it can, and then throws for those that it could not. */
  async sweep() {
    const failures = [];
    for (const { collection, id, name } of await this.leftovers()) {
      await this.remove(collection, id).catch(({ message }) => failures.push(`${collection} ${name}: ${message}`));
    }
    if (failures.length > 0) throw new Error(["Delete these by hand:", ...failures].join("\n- "));
  }
}
