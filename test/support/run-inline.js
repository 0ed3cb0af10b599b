// Runs the folder's index.js as an inline program of the Automation API. It takes the arguments of `pulumi`.
import { LocalWorkspace } from "@pulumi/pulumi/automation/index.js";
import { readFile } from "node:fs/promises";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";

const list = { type: "string", multiple: true };
const options = { target: list, exclude: list, replace: list };
const { positionals, values } = parseArgs({ options, strict: false, allowPositionals: true });
const [, projectName] = /"?name"?: ?"?(\w+)/.exec(await readFile("Pulumi.yaml", "utf8"));
const program = async () => ({ ...(await import(pathToFileURL("index.js"))) });
const stack = await LocalWorkspace.selectStack(
  { stackName: process.env.PULUMI_STACK, projectName, program },
  { workDir: process.cwd() },
);

const camelCase = (flag) => flag.replace(/-(\w)/g, (_dash, letter) => letter.toUpperCase());
const flags = Object.fromEntries(Object.entries(values).map(([flag, value]) => [camelCase(flag), value]));
const print = (text) => process.stdout.write(text);
const status = await stack[positionals[0]]({ ...flags, onOutput: print, onError: print }).then(
  () => 0,
  (failure) => (print(`${failure.name}: ${failure.message.split("\n")[0]}\n`), 1),
);
process.stdout.write("", () => process.exit(status));
