// Uses a resource principal from outside, with none of the product's code.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { generateKeyPairSync, sign } from "node:crypto";
import { join } from "node:path";

let keys;

/** The domain's answer to an exchange: its status, and on success `reads`, which tries one bucket. */
export async function signIn({ domainUrl, exchange, resourceType }, jwt) {
  keys ??= generateKeyPairSync("rsa", { modulusLength: 2048 });
  const response = await fetch(`${domainUrl}/oauth2/v1/token`, {
    method: "POST",
    headers: { authorization: `Basic ${btoa(`${exchange.clientId}:${exchange.clientSecret}`)}` },
    body: new URLSearchParams({
      grant_type: "urn:ietf:params:oauth:grant-type:token-exchange",
      requested_token_type: "urn:oci:token-type:oci-rpst",
      res_type: resourceType,
      subject_token_type: "jwt",
      subject_token: jwt,
      public_key: keys.publicKey.export({ type: "spki", format: "der" }).toString("base64"),
    }),
  });
  const { token, error_description: words } = await response.json();

  async function reads(bucket) {
    assert.ok(token, `The exchange was refused: ${words}`);
    const [url, date] = [new URL(`/n/sandbox/b/${bucket}`, domainUrl), new Date().toUTCString()];
    const text = `x-date: ${date}\n(request-target): get ${url.pathname}\nhost: ${url.host}`;
    const signature = sign("sha256", Buffer.from(text), keys.privateKey).toString("base64");
    const authorization = `Signature version="1",keyId="ST$${token}",algorithm="rsa-sha256",headers="x-date (request-target) host",signature="${signature}"`;
    const { status } = await fetch(url, { headers: { "x-date": date, authorization } });
    assert.ok(status === 200 || status === 404, `Object Storage answered ${status}.`);
    return status === 200;
  }
  return { status: response.status, words, reads };
}

/** The statements as PyPI's oci-lexer-parser reads them. It fails on one that it cannot. */
export function parseStatements(statements) {
  const python = join(import.meta.dirname, "../../.tools/venv/bin/python");
  const script = `import json, sys, oci_lexer_parser as p
print(json.dumps([p.parse_policy_statements(s, error_mode="raise")["statements"] for s in json.load(sys.stdin)]))`;
  const parsed = JSON.parse(execFileSync(python, ["-c", script], { input: JSON.stringify(statements) }));
  parsed.forEach((found, index) => assert.equal(found.length, 1, statements[index]));
  return parsed.flat();
}
