import { createHash, generateKeyPair, type KeyObject, type KeyPairKeyObjectResult } from "node:crypto";
import { promisify } from "node:util";
import { SignJWT, type JWTPayload } from "jose";
import { newId } from "./store.ts";

export interface ApiKey {
  tenancyOcid: string;
  userOcid: string;
  fingerprint: string;
  /** PKCS #8, in PEM. */
  privateKey: string;
}

export interface Principal {
  /** For the request log. */
  name: string;
  /** A SCIM id, or the OCID of someone outside the domain. */
  id: string;
  kind: "deployer" | "reader" | "user" | "app" | "resource";
  /** What a policy's conditions can test of it. */
  variables?: Record<string, string | undefined>;
}

export interface Signer {
  principal: Principal;
  publicKey: KeyObject;
  expiresAt: number;
}

export function newKeyPair(): Promise<KeyPairKeyObjectResult> {
  return promisify(generateKeyPair)("rsa", { modulusLength: 2048 });
}

export function privatePem(keys: KeyPairKeyObjectResult): string {
  return keys.privateKey.export({ type: "pkcs8", format: "pem" }).toString();
}

/** Every key and token that the domain has issued. A token is valid only as the very text that was issued. */
export class Credentials {
  /** By the `keyId` of a request signature. */
  readonly signers = new Map<string, Signer>();
  readonly accessTokens = new Map<string, { appId: string; administrator: boolean; expiresAt: number }>();
  readonly #tenancy: string;
  #signingKeys?: Promise<KeyPairKeyObjectResult>;

  constructor(tenancy: string) {
    this.#tenancy = tenancy;
  }

  async #sign(claims: JWTPayload, expiresAt: number): Promise<string> {
    const { privateKey } = await (this.#signingKeys ??= newKeyPair());
    return new SignJWT({ ...claims, tenant: this.#tenancy, jti: newId() })
      .setProtectedHeader({ alg: "RS256", kid: "sandbox" })
      .setIssuedAt()
      .setExpirationTime(Math.floor(expiresAt / 1000))
      .sign(privateKey);
  }

  async apiKey(principal: Principal): Promise<ApiKey> {
    const keys = await newKeyPair();
    const digest = createHash("md5").update(keys.publicKey.export({ type: "spki", format: "der" }));
    const fingerprint = digest.digest("hex").replace(/..(?!$)/g, "$&:");
    const keyId = `${this.#tenancy}/${principal.id}/${fingerprint}`;
    this.signers.set(keyId, { principal, publicKey: keys.publicKey, expiresAt: Infinity });
    return { tenancyOcid: this.#tenancy, userOcid: principal.id, fingerprint, privateKey: privatePem(keys) };
  }

  // Assumed: a UPST holds only the claims that Oracle's SDKs read or its guide names.
  async securityToken(signer: Signer, claims: JWTPayload): Promise<string> {
    const jwk = JSON.stringify(signer.publicKey.export({ format: "jwk" }));
    const token = await this.#sign({ iss: "authService.oracle.com", ...claims, jwk }, signer.expiresAt);
    this.signers.set(`ST$${token}`, signer);
    return token;
  }

  async accessToken(appId: string, clientId: string, administrator: boolean, seconds: number): Promise<string> {
    const expiresAt = Date.now() + seconds * 1000;
    const token = await this.#sign({ iss: "https://identity.oraclecloud.com/", sub: clientId }, expiresAt);
    this.accessTokens.set(token, { appId, administrator, expiresAt });
    return token;
  }
}
