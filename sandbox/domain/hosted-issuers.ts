// Plays GitHub and GitLab.com, whose keys the sandbox cannot fetch and whose tokens nobody can get on their own machine.
import type { KeyPairKeyObjectResult } from "node:crypto";
import { SignJWT } from "jose";
import { newKeyPair } from "./credentials.ts";
import { apiError, invented, jsonObject, type DomainRequest, type Json, type Reply } from "./http.ts";

export const JWT_PATH = "/sandbox/jwt";

const GITHUB = "https://token.actions.githubusercontent.com";
const KEY_URLS = [`${GITHUB}/.well-known/jwks`, "https://gitlab.com/oauth/discovery/keys"];
const KEY_ID = "sandbox-hosted";

export class HostedIssuers {
  #keys?: Promise<KeyPairKeyObjectResult>;

  /** The key set that the domain finds at this URL, if it is one of theirs. */
  async keysAt(url: string): Promise<Json[] | undefined> {
    if (!KEY_URLS.includes(url)) return undefined;
    const { publicKey } = await (this.#keys ??= newKeyPair());
    return [{ ...publicKey.export({ format: "jwk" }), kid: KEY_ID }];
  }

  async mint(claims: Json): Promise<string> {
    const { privateKey } = await (this.#keys ??= newKeyPair());
    const iat = Math.floor(Date.now() / 1000);
    return new SignJWT({ iss: GITHUB, aud: "https://cloud.oracle.com", iat, exp: iat + 3600, ...claims })
      .setProtectedHeader({ alg: "RS256", typ: "JWT", kid: KEY_ID })
      .sign(privateKey);
  }

  /** Takes any content type, so that a plain `curl -d` works. */
  async serve({ method, body }: DomainRequest): Promise<Reply> {
    const claims = method === "POST" && jsonObject(body);
    if (!claims) throw apiError(400, "InvalidParameter", invented("POST the claims as a JSON object."));
    return { status: 200, headers: { "content-type": "application/jwt" }, body: Buffer.from(await this.mint(claims)) };
  }
}
