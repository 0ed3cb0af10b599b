// Runs as `pulumi-resource-<name>`: starts Pulumi's dynamic bridge on a Terraform provider, and forwards the engine's calls.
// Usage: adapter.ts <bridge> <provider> <Terraform's names of what to serve> <the SDK's version> <the engine's arguments>
import { once } from "node:events";
import http2 from "node:http2";
import { createRequire } from "node:module";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import type * as Grpc from "@grpc/grpc-js";
import type * as Services from "@pulumi/pulumi/proto/provider_grpc_pb.js";
import type * as Messages from "@pulumi/pulumi/proto/provider_pb.js";
import { exitWithEngine, keepCompiledCode } from "../../sandbox/hosts/shared.ts";
import { spawnWithLifeline } from "../../sandbox/lifeline.ts";
import { translations } from "./translate.ts";

const [bridgePath = "", providerPath = "", include = "", version = "", ...engineArgs] = process.argv.slice(2);

exitWithEngine();
keepCompiledCode();
// A provider that is killed leaves its socket, and the sandbox deletes its Pulumi home.
const env = { ...process.env, TMPDIR: process.env.PULUMI_HOME ?? process.env.TMPDIR };
const bridge = spawnWithLifeline([bridgePath, ...engineArgs], env);
bridge.on("exit", (status) => process.exit(status ?? 1)).stderr.pipe(process.stderr);

// Loaded while the bridge starts.
const require = createRequire(import.meta.url);
const grpc = require("@grpc/grpc-js") as typeof Grpc;
const { ResourceProviderService } = require("@pulumi/pulumi/proto/provider_grpc_pb.js") as typeof Services;
const { ParameterizeRequest } = require("@pulumi/pulumi/proto/provider_pb.js") as typeof Messages;

// Node drops a header that ends in a space, as the errors of Oracle's provider do, and grpc-js has no option for that.
const { connect } = http2;
http2.connect = (authority, options) =>
  connect(authority, { ...(options as object), strictFieldWhitespaceValidation: false } as object);

const [port] = (await once(createInterface(bridge.stdout), "line")) as [string];
const unlimited = { "grpc.max_receive_message_length": -1 };
const client = new grpc.Client(`127.0.0.1:${port}`, grpc.credentials.createInsecure(), unlimited);
const methods = ResourceProviderService as unknown as Grpc.ServiceDefinition;

function askBridge(method: string, request: unknown): Promise<unknown> {
  const { path, requestSerialize, responseDeserialize } = methods[method] as Grpc.MethodDefinition<unknown, unknown>;
  return new Promise((resolve, reject) => {
    client.makeUnaryRequest(path, requestSerialize, responseDeserialize, request, (error, response) =>
      error ? reject(error) : resolve(response),
    );
  });
}

const args = new ParameterizeRequest.ParametersArgs().setArgsList([providerPath, `--include=${include}`]);
await askBridge("parameterize", new ParameterizeRequest().setArgs(args));

const translate = translations(version);
function forward(method: string): Grpc.handleUnaryCall<unknown, unknown> {
  return (call, reply) => {
    const answer = async (): Promise<unknown> => {
      const finish = translate[method]?.(call.request as never);
      const response = await askBridge(method, call.request);
      finish?.(response as never);
      return response;
    };
    answer().then((response) => reply(null, response), reply);
  };
}

const server = new grpc.Server(unlimited);
const unary = Object.keys(methods).filter((method) => !methods[method]?.responseStream);
server.addService(methods, Object.fromEntries(unary.map((method) => [method, forward(method)])));
console.log(await promisify(server.bindAsync.bind(server))("127.0.0.1:0", grpc.ServerCredentials.createInsecure()));
