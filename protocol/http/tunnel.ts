import { once } from "node:events";
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import type { Socket } from "node:net";
import { unescape } from "node:querystring";
import { addAbortSignal } from "node:stream";
import { connect, type TLSSocket } from "node:tls";
import { addressOf } from "../formats/urls.ts";
import { ProxyRefusal } from "./proxy.ts";

const hostOf = (url: URL): string => addressOf(url) ?? url.hostname;
/** TLS names no address, and Node would otherwise take the name from the Host header. */
const serverNameOf = (url: URL): string => (addressOf(url) ? "" : url.hostname);

async function throughHttp(proxy: URL, url: URL, signal: AbortSignal): Promise<Socket> {
  const target = `${url.hostname}:${url.port || 443}`;
  const login = Buffer.from(`${unescape(proxy.username)}:${unescape(proxy.password)}`).toString("base64");
  const request = (proxy.protocol === "http:" ? http : https).request({
    method: "CONNECT",
    host: hostOf(proxy),
    port: proxy.port,
    servername: serverNameOf(proxy),
    path: target,
    headers: { host: target, ...(proxy.username && { "proxy-authorization": `Basic ${login}` }) },
    agent: false,
    signal,
  });
  const [{ statusCode = 0 }, socket] = (await once(request.end(), "connect")) as [IncomingMessage, Socket];
  if (statusCode >= 200 && statusCode < 300) return socket;
  socket.destroy();
  throw new ProxyRefusal(statusCode);
}

async function throughSocks(proxy: URL, url: URL): Promise<Socket> {
  const { SocksClient } = (await import("socks")).default;
  const login = { userId: unescape(proxy.username), password: unescape(proxy.password) };
  const { socket } = await SocksClient.createConnection({
    command: "connect",
    proxy: { type: 5, host: hostOf(proxy), port: Number(proxy.port || 1080), ...login },
    destination: { host: hostOf(url), port: Number(url.port || 443) },
  });
  return socket;
}

/** A TLS connection to the URL's server through a proxy, which learns only its host and port. */
export async function openTunnel(proxy: URL, url: URL, signal: AbortSignal): Promise<TLSSocket> {
  const socket = await (proxy.protocol.startsWith("socks")
    ? throughSocks(proxy, url)
    : throughHttp(proxy, url, signal));
  const secure = connect({ socket, host: hostOf(url), servername: serverNameOf(url) });
  // The request reports a failure, unless it never gets to use the connection.
  return addAbortSignal(
    signal,
    secure.on("error", () => undefined),
  );
}
