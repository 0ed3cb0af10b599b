import { promisify } from "node:util";
import { Server, ServerCredentials, status } from "@grpc/grpc-js";
import type { handleUnaryCall } from "@grpc/grpc-js";
import services from "@pulumi/pulumi/proto/provider_grpc_pb.js";
import { engineCall } from "../http.ts";
import { providerHandlers } from "./handlers.ts";
import type { Handler } from "./handlers.ts";
import type { Plugin } from "./schema.ts";

export interface RunningPlugin {
  /** Its entry in `PULUMI_DEBUG_PROVIDERS`. */
  attachAs: string;
  stop(): void;
}

/** Serves a plugin on loopback. Config methods stay unimplemented, so that no change of config replaces a resource. */
export async function servePlugin<Client>(plugin: Plugin<Client>): Promise<RunningPlugin> {
  const server = new Server({ "grpc.max_receive_message_length": -1 });
  const methods = Object.entries(providerHandlers(plugin)).map(([name, handler]) => [name, unary(handler)]);
  server.addService(services.ResourceProviderService, Object.fromEntries(methods));
  const port = await promisify(server.bindAsync.bind(server))("127.0.0.1:0", ServerCredentials.createInsecure());
  return { attachAs: `${plugin.name}:${port}`, stop: () => server.forceShutdown() };
}

function unary(handler: Handler): handleUnaryCall<never, unknown> {
  return (call, reply) => {
    // A real plugin dies with its engine, so an abandoned call must send no further request.
    const abandoned = new AbortController();
    call.once("cancelled", () => abandoned.abort());
    engineCall
      .run(abandoned.signal, async () => handler(call.request, call.getPeer()))
      .then(
        (response) => reply(null, response),
        (error: unknown) =>
          reply({ code: status.UNKNOWN, details: error instanceof Error ? error.message : `${error}` }),
      );
  };
}
