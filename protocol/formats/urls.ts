import { BlockList, isIP } from "node:net";
import { WifError } from "../errors.ts";
import { quote } from "./text.ts";

const ORACLE_HOST = /\.(oracle(?:gov)?cloud\d*\.(?:com|eu|uk))$/;
const PRIVATE_NAME = /^[^.]+$|\.(?:local|localhost|localdomain|internal|lan|svc|home\.arpa)$/;
const PRIVATE_RANGES = [
  "0.0.0.0/8",
  "10.0.0.0/8",
  "100.64.0.0/10",
  "127.0.0.0/8",
  "169.254.0.0/16",
  "172.16.0.0/12",
  "192.168.0.0/16",
  "::1/128",
  "fc00::/7",
  "fe80::/10",
];

export const REGION = /^[a-z][a-z0-9]*(?:-[a-z0-9]+)*$/;

export function isLoopback({ hostname }: URL): boolean {
  return hostname === "localhost" || hostname === "[::1]" || /^127(?:\.\d+){3}$/.test(hostname);
}

/** The URL's host, if that is an IP address. */
export function addressOf({ hostname }: URL): string | undefined {
  const address = hostname.replace(/^\[|\]$/g, "");
  return isIP(address) ? address : undefined;
}

/** Each range is a network like `10.0.0.0/8`, or one address. What is neither holds no address. */
export function isInRanges(address: string, ranges: string[]): boolean {
  const family = (ip: string): "ipv4" | "ipv6" => (isIP(ip) === 6 ? "ipv6" : "ipv4");
  const list = new BlockList();
  for (const range of ranges) {
    const [, network = "", bits] = /^([^/]+)(?:\/(\d+))?$/.exec(range) ?? [];
    const most = isIP(network) === 6 ? 128 : 32;
    if (isIP(network) && Number(bits ?? most) <= most) list.addSubnet(network, Number(bits ?? most), family(network));
  }
  return list.check(address, family(address));
}

/** Whether the host is one that a server on the internet cannot reach. */
export function isPrivate(url: URL): boolean {
  const address = addressOf(url);
  return address ? isInRanges(address, PRIVATE_RANGES) : PRIVATE_NAME.test(url.hostname);
}

/** Accepts HTTPS, and HTTP on loopback. */
export function parseSafeUrl(text: string): URL {
  const url = /[\s\p{Cc}]/u.test(text) ? null : URL.parse(text);
  const shown = quote(text.replace(/\/\/[^/]*@/, "//[secret]@"));
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new WifError("invalid-input", `${shown} is not a URL.`, "Give the whole URL, starting with https://.");
  }
  if (url.username || url.password) {
    throw new WifError("invalid-input", `${shown} holds credentials.`, "Take the user name and password out.");
  }
  if (url.protocol === "http:" && !isLoopback(url)) {
    throw new WifError("invalid-input", `${shown} is not encrypted.`, "Use https://; only localhost may use http://.");
  }
  return url;
}

/** One spelling for an identity domain: no default port, slash or pasted API path. Never use it on an issuer. */
export function canonicalDomainUrl(text: string): string {
  const trimmed = text.trim();
  const isBareHost = /^[\w-]+(?:\.[\w-]+)+(?::\d+)?(?:\/|$)/.test(trimmed) && !trimmed.startsWith("ocid1.");
  const { origin, hostname } = parseSafeUrl(isBareHost ? `https://${trimmed}` : trimmed);
  if (hostname !== "cloud.oracle.com") return origin;
  const fix = "Give the Domain URL from the domain's overview page: https://idcs-….identity.oraclecloud.com.";
  throw new WifError("invalid-input", `${quote(text)} is a page of OCI's console.`, fix);
}

/** The IAM API in the domain's own realm, when the domain is on an Oracle host. */
export function iamUrlFor(domainUrl: string, region: string | undefined): string | undefined {
  const realm = ORACLE_HOST.exec(new URL(domainUrl).hostname)?.[1];
  return realm && region && REGION.test(region) ? `https://identity.${region}.oci.${realm}` : undefined;
}

/** A URL that paths get appended to. */
export function baseUrl(text: string): string {
  const url = parseSafeUrl(text);
  if (url.search || url.hash) {
    throw new WifError("invalid-input", `${quote(text)} has a query or a fragment.`, "Give the base URL alone.");
  }
  return `${url.origin}${url.pathname}`.replace(/\/+$/, "");
}

/** Object Storage in the domain's own realm, when the domain is on an Oracle host. */
export function objectStorageUrlFor(domainUrl: string, region: string | undefined): string | undefined {
  const realm = ORACLE_HOST.exec(new URL(domainUrl).hostname)?.[1];
  return realm && region && REGION.test(region) ? `https://objectstorage.${region}.${realm}` : undefined;
}
