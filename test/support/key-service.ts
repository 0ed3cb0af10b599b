// Every `pulumi` command spends a third of a second turning a passphrase into a key. With a key service it spends none.
import { createDecipheriv } from "node:crypto";
import { startMock } from "./mock-server.ts";

export const SECRETS_PROVIDER = "hashivault://test";

const SIGNATURE = "4dabf18193072939515e22adb298388d";
const SECRET = "1b47061264138c4ac30d75fd1eb44270";

/** Answers as Vault's transit engine would, but hands each stack's key back as it came. */
export async function startKeyService() {
  const { url, stop } = await startMock(({ body }) => {
    const { plaintext, ciphertext } = JSON.parse(body);
    return { body: { data: { ciphertext: plaintext, plaintext: ciphertext } } };
  });
  return { env: { VAULT_SERVER_URL: url, VAULT_SERVER_TOKEN: "test" }, stop };
}

function decrypt(key, ciphertext) {
  const [nonce, sealed] = ciphertext
    .split(":")
    .slice(1)
    .map((part) => Buffer.from(part, "base64"));
  const cipher = createDecipheriv("aes-256-gcm", key, nonce).setAuthTag(sealed.subarray(-16));
  return Buffer.concat([cipher.update(sealed.subarray(0, -16)), cipher.final()]).toString();
}

/** What `pulumi stack output --json --show-secrets` gives for a deployment whose key went through that service. */
export function outputsOf({ secrets_providers: provider, resources = [] }) {
  const key = Buffer.from(atob(provider.state.encryptedkey), "base64");
  const reveal = (json) =>
    JSON.parse(json, (_name, value) =>
      value?.[SIGNATURE] === SECRET ? reveal(decrypt(key, value.ciphertext)) : value,
    );
  return reveal(JSON.stringify(resources.find(({ type }) => type === "pulumi:pulumi:Stack")?.outputs ?? {}));
}

/** The developer's own could lead to a real Vault. */
export function dropVaultVariables(env) {
  for (const name of Object.keys(env)) if (name.startsWith("VAULT_")) Reflect.deleteProperty(env, name);
}
