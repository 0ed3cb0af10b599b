// The test's own requests. It shares no client with the package, so that it cannot share a mistake.
import { createHash, sign } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";

const TIMEOUT_MS = 30_000;
const RATE_LIMIT_MS = 300_000;

/** The servers' own words in each refusal since this was last cleared. They may name the tenancy. */
export const heard = new Set();

/** Such as "accepted", "409" or "401 invalid_client". The rest of a refusal's words are no contract. */
export function outcome({ refused, status, json }) {
  return refused ? `${status} ${typeof json?.error === "string" ? json.error : ""}`.trim() : "accepted";
}

/** A refusal of something that had to succeed. */
export class Refused extends Error {
  constructor(what, answer) {
    super(`${what} was answered with HTTP ${answer.status}: ${answer.words}`);
    this.answer = answer;
  }
}

export function required(what, answer) {
  if (answer.refused) throw new Refused(what, answer);
  return answer;
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Only a 429 is repeated, since any other refusal may be the answer. */
export async function send(url, optionsFor = () => ({})) {
  const deadline = Date.now() + RATE_LIMIT_MS;
  for (let pause = 250; ; pause = Math.min(pause * 2, 5000)) {
    const response = await fetch(url, { ...optionsFor(), redirect: "manual", signal: AbortSignal.timeout(TIMEOUT_MS) });
    const [{ status, ok }, json] = [response, parsed(await response.text())];
    if (ok) return { status, json };
    const { error, error_description, code, message, detail } = json ?? {};
    const words = [error, error_description, code, message, detail].filter(Boolean).join(": ") || "no explanation";
    const answer = { status, json, refused: true, words };
    const isOutage = [502, 503, 504].includes(status) || (status === 429 && Date.now() > deadline);
    if (isOutage) throw new Refused(`A request to ${new URL(url).host}`, answer);
    if (status !== 429) {
      heard.add(`${status} ${words}`);
      return answer;
    }
    await sleep(pause);
  }
}

export function postForm(url, form, headers) {
  return send(url, () => ({ method: "POST", headers, body: new URLSearchParams(form) }));
}

/** A request with OCI's signature, by an API key or by a token and its key. */
export function sendSigned({ keyId, privateKey }, method, address, json, headers) {
  const url = new URL(address);
  const body = json && JSON.stringify(json);
  const content = body && {
    "content-length": String(Buffer.byteLength(body)),
    "content-type": "application/json",
    "x-content-sha256": createHash("sha256").update(body).digest("base64"),
  };
  return send(url, () => {
    const sent = { "x-date": new Date().toUTCString(), ...content };
    const target = `${method.toLowerCase()} ${url.pathname}${url.search}`;
    const covered = Object.entries({ ...sent, "(request-target)": target, host: url.host });
    const text = covered.map(([name, value]) => `${name}: ${value}`).join("\n");
    const signature = sign("sha256", Buffer.from(text), privateKey).toString("base64");
    const names = covered.map(([name]) => name).join(" ");
    const authorization = `Signature version="1",keyId="${keyId}",algorithm="rsa-sha256",headers="${names}",signature="${signature}"`;
    return { method, body, headers: { ...headers, ...sent, authorization } };
  });
}
