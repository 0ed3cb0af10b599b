import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { listenOnLoopback } from "../../sandbox/loopback.ts";

/**
 * A loopback server that logs what it gets. `answer` returns `{ status, headers, body }`, where a body that is no
 * string goes as JSON, or nothing to leave the request hanging.
 */
export async function startMock(answer) {
  const requests = [];
  const server = createServer(async (incoming, response) => {
    const { pathname: path, searchParams } = new URL(incoming.url, "http://mock");
    const body = await text(incoming);
    const [query, form] = [searchParams, new URLSearchParams(body)].map(Object.fromEntries);
    const request = { method: incoming.method, path, query, form, body, headers: incoming.headers };
    requests.push(request);
    const reply = await answer(request);
    if (!reply) return;
    response.writeHead(reply.status ?? 200, reply.headers);
    response.end(typeof reply.body === "string" ? reply.body : JSON.stringify(reply.body));
  });
  const url = `http://127.0.0.1:${await listenOnLoopback(server)}`;
  const stop = () => {
    server.close();
    server.closeAllConnections();
  };
  return { url, requests, server, stop };
}

/** A mock that ends with the test. */
export async function mockFor(t, answer) {
  const mock = await startMock(answer);
  t.after(mock.stop);
  return mock;
}
