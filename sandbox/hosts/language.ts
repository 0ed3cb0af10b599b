// Stands in for `pulumi-language-nodejs`: has the SDK's own loaders run a program or a plugin.
import { spawn, type SpawnOptionsWithoutStdio } from "node:child_process";
import { once } from "node:events";
import { realpathSync } from "node:fs";
import { createRequire } from "node:module";
import type * as Grpc from "@grpc/grpc-js";
import type * as Service from "@pulumi/pulumi/proto/language_grpc_pb.js";
import type * as Language from "@pulumi/pulumi/proto/language_pb.js";
import type * as Plugin from "@pulumi/pulumi/proto/plugin_pb.js";
import { exitWithEngine, keepCompiledCode, resolveFromSdk } from "./shared.ts";

/** The loader's exit status when it has already shown the user the error. */
const ERROR_WAS_REPORTED = 32;

// `import` would first scan these large CommonJS files for their exports, on every run of the engine.
const require = createRequire(import.meta.url);
const grpc = require("@grpc/grpc-js") as typeof Grpc;
const { LanguageRuntimeService } = require("@pulumi/pulumi/proto/language_grpc_pb.js") as typeof Service;
const language = require("@pulumi/pulumi/proto/language_pb.js") as typeof Language;
const { PluginInfo } = require("@pulumi/pulumi/proto/plugin_pb.js") as typeof Plugin;

async function run(request: Language.RunRequest): Promise<Language.RunResponse> {
  const info = request.getInfo() ?? new language.ProgramInfo();
  const { typescript = true, tsconfig, nodeargs = "" } = info.getOptions()?.toJavaScript() ?? {};
  const folder = info.getProgramDirectory();
  const flags = {
    monitor: request.getMonitorAddress(),
    engine: process.argv.at(-1),
    organization: request.getOrganization(),
    project: request.getProject(),
    "root-directory": info.getRootDirectory(),
    stack: request.getStack(),
    pwd: request.getPwd(),
    parallel: request.getParallel(),
    "dry-run": request.getDryrun(),
  };
  const args = [
    ...process.execArgv,
    ...String(nodeargs).split(/\s+/).filter(Boolean),
    resolveFromSdk(folder, "cmd/run"),
    ...Object.entries(flags).map(([name, value]) => `--${name}=${value}`),
    info.getEntryPoint() || ".",
    ...request.getArgsList(),
  ];
  const env = {
    ...process.env,
    PULUMI_CONFIG: JSON.stringify(Object.fromEntries(request.getConfigMap().toArray())),
    PULUMI_CONFIG_SECRET_KEYS: JSON.stringify(request.getConfigsecretkeysList()),
    PULUMI_NODEJS_TYPESCRIPT: String(typescript),
    ...(tsconfig ? { PULUMI_NODEJS_TSCONFIG_PATH: String(tsconfig) } : {}),
  };

  const program = spawn(process.execPath, args, { cwd: folder, env, stdio: ["ignore", "inherit", "inherit"] });
  process.once("exit", () => program.kill("SIGKILL"));
  const [code, signal] = await once(program, "exit");
  const response = new language.RunResponse();
  if (code === ERROR_WAS_REPORTED) return response.setBail(true);
  return code === 0 ? response : response.setError(`The program ended with ${signal ?? `exit status ${code}`}.`);
}

async function install(call: Grpc.ServerWritableStream<Language.InstallDependenciesRequest, unknown>): Promise<void> {
  const cwd = call.request.getInfo()?.getProgramDirectory();
  const code = await relay(call, language.InstallDependenciesResponse, "npm", ["install", "--loglevel=error"], { cwd });
  if (code !== 0) throw new Error(`npm install ended with exit status ${code}.`);
}

async function runPlugin(call: Grpc.ServerWritableStream<Language.RunPluginRequest, unknown>): Promise<void> {
  const { request } = call;
  const folder = request.getInfo()?.getProgramDirectory() ?? "";
  // Pulumi's host looks from inside the folder, so past the link that pnpm makes.
  const args = [resolveFromSdk(realpathSync(folder), "cmd/run-plugin"), folder, ...request.getArgsList()];
  const env = Object.fromEntries(request.getEnvList().map((entry) => entry.split(/=(.*)/s, 2)));
  const code = await relay(call, language.RunPluginResponse, process.execPath, args, { cwd: request.getPwd(), env });
  call.write(new language.RunPluginResponse().setExitcode(code));
}

/** Runs a command for as long as the call lasts, and sends the engine what it prints. */
async function relay(
  call: Grpc.ServerWritableStream<unknown, unknown>,
  Response: new () => Language.InstallDependenciesResponse | Language.RunPluginResponse,
  command: string,
  args: string[],
  options: SpawnOptionsWithoutStdio,
): Promise<number> {
  const child = spawn(command, args, options);
  const kill = (): boolean => child.kill("SIGKILL");
  call.once("cancelled", kill);
  process.once("exit", kill);
  child.stdout.on("data", (data: Buffer) => call.write(new Response().setStdout(data)));
  child.stderr.on("data", (data: Buffer) => call.write(new Response().setStderr(data)));
  const [code] = await once(child, "close");
  return code ?? 1;
}

function streaming<Call extends NodeJS.WritableStream>(handle: (call: Call) => Promise<void>): (call: Call) => void {
  return (call) => {
    handle(call).then(
      () => call.end(),
      (error: unknown) => call.emit("error", error),
    );
  };
}

function unary<Request>(handle: (request: Request) => unknown): Grpc.handleUnaryCall<Request, unknown> {
  return (call, reply) => {
    Promise.resolve(call.request)
      .then(handle)
      .then((answer) => reply(null, answer), reply);
  };
}

exitWithEngine();
keepCompiledCode();
const server = new grpc.Server({ "grpc.max_receive_message_length": -1 });
server.addService(LanguageRuntimeService, {
  getPluginInfo: unary(() => new PluginInfo()),
  getRequiredPackages: unary(() => new language.GetRequiredPackagesResponse()),
  run: unary(run),
  installDependencies: streaming(install),
  runPlugin: streaming(runPlugin),
});
server.bindAsync("127.0.0.1:0", grpc.ServerCredentials.createInsecure(), (error, port) => {
  if (error) throw error;
  process.stdout.write(`${port}\n`);
});
