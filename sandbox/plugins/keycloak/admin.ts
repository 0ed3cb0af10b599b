import { asProps, mapProps } from "../bridge/schema.ts";
import type { Props } from "../bridge/schema.ts";
import { engineCall, retrying, send } from "../http.ts";
import type { Reply } from "../http.ts";

export interface AdminSettings {
  /** The server's URL with its base path. */
  url: string;
  realm: string;
  clientId?: string;
  clientSecret?: string;
  username?: string;
  password?: string;
  accessToken?: string;
  /** For each request. 0 is no limit. */
  timeoutSeconds: number;
}

/** An admin API path, with each value escaped. */
export function path(parts: TemplateStringsArray, ...values: unknown[]): string {
  return String.raw(parts, ...values.map((value) => encodeURIComponent(String(value))));
}

const patience = ({ status }: Reply): number => (status === 429 || status >= 500 ? 2000 : 0);

/** A session with Keycloak's admin API. */
export class KeycloakAdmin {
  readonly #settings: AdminSettings;
  #token: Promise<string> | undefined;

  constructor(settings: AdminSettings) {
    this.#settings = settings;
  }

  /** Gets a new token. One that predates a realm has no rights in it. */
  logIn(): Promise<string> {
    this.#token = this.#requestToken();
    this.#token.catch(() => (this.#token = undefined));
    return this.#token;
  }

  async call(method: string, target: string, body?: Props): Promise<Reply> {
    return this.#succeeded(method, target, await this.#send(method, target, body));
  }

  async get<Json = Props>(target: string): Promise<Json> {
    return (await this.call("GET", target)).json as Json;
  }

  /** Gives `undefined` on a 404. */
  async find(target: string): Promise<Props | undefined> {
    const reply = await this.#send("GET", target);
    return reply.status === 404 ? undefined : asProps(this.#succeeded("GET", target, reply).json);
  }

  /** Gives the id that ends the `Location` header. */
  async create(target: string, body: Props): Promise<string> {
    return String((await this.call("POST", target, body)).headers.location).replace(/^.*\//, "");
  }

  #succeeded(method: string, target: string, reply: Reply): Reply {
    if (reply.ok) return reply;
    throw new Error(
      `error sending ${method} request to /admin${target}: ${reply.status}. Response body: ${reply.text}`,
    );
  }

  async #send(method: string, target: string, body?: Props): Promise<Reply> {
    const url = new URL(`${this.#settings.url}/admin${target}`);
    const attempt = (token: string): Promise<Reply> => {
      const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
      return this.#request(method, url, headers, body && JSON.stringify(body));
    };
    const used = this.#token ?? this.logIn();
    const reply = await attempt(await used);
    if (reply.status !== 401 && reply.status !== 403) return reply;
    return attempt(await (this.#token && this.#token !== used ? this.#token : this.logIn()));
  }

  /** The server goes on with a request that the provider has given up on. */
  async #request(method: string, url: URL, headers: Record<string, string>, body?: string): Promise<Reply> {
    const { timeoutSeconds } = this.#settings;
    const timeout = timeoutSeconds > 0 ? AbortSignal.timeout(timeoutSeconds * 1000) : undefined;
    const signal = AbortSignal.any([timeout, engineCall.getStore()].filter((one) => one !== undefined));
    try {
      return await engineCall.run(signal, () => retrying(() => send(method, url, headers, body), patience));
    } catch (cause) {
      if (!timeout?.aborted) throw cause;
      const reason = "context deadline exceeded (Client.Timeout exceeded while awaiting headers)";
      throw new Error(`error sending ${method} request to ${url.pathname}: ${reason}`, { cause });
    }
  }

  async #requestToken(): Promise<string> {
    const { url, realm, clientId, clientSecret, username, password, accessToken } = this.#settings;
    if (accessToken) return accessToken;
    if (!clientId || !(clientSecret || (username && password))) {
      throw new Error("must specify client id, username and password for password grant, or client id and secret");
    }
    const grant =
      username && password ? { grant_type: "password", username, password } : { grant_type: "client_credentials" };
    const form = mapProps({ ...grant, client_id: clientId, client_secret: clientSecret }, (value) => value);
    const body = new URLSearchParams(form as Record<string, string>).toString();
    const endpoint = new URL(url + path`/realms/${realm}/protocol/openid-connect/token`);
    const headers = { "content-type": "application/x-www-form-urlencoded" };
    const reply = await this.#request("POST", endpoint, headers, body);
    if (!reply.ok) throw new Error(`error logging in: error sending POST request to ${endpoint}: ${reply.status}`);
    return String(asProps(reply.json).access_token);
  }
}
