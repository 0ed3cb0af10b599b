// Runs an action's steps as GitHub's runner does: by its action.yml, with the runner's variables, files and commands.
import { mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { run } from "./stack.ts";

const FILES = ["ENV", "OUTPUT", "STATE", "STEP_SUMMARY"];
const UNESCAPED = { "%0D": "\r", "%0A": "\n", "%25": "%" };

function entriesIn(text) {
  const entry = /^([^=\n]+?)(?:=(.*)|<<(.+)\n([^]*?)\n\3)\n/gm;
  return Object.fromEntries([...text.matchAll(entry)].map(([, name, line, , block]) => [name, line ?? block]));
}

function commandIn(line) {
  const [, name, data] = /^\s*::([\w-]+).*?::(.*)/.exec(line) ?? /##\[([\w-]+).*?\](.*)/.exec(line) ?? [];
  return name && { name, data: data.replace(/%0D|%0A|%25/g, (code) => UNESCAPED[code]) };
}

export class Job {
  masks = [];
  /** All that the job's page would show, with what was masked by then left out. */
  log = "";

  constructor(parent, { event = {}, env }) {
    const folder = (this.folder = mkdtempSync(join(parent, "job-")));
    const [HOME, RUNNER_TEMP, GITHUB_WORKSPACE] = ["home", "temp", "workspace"].map((name) => join(folder, name));
    for (const path of [HOME, RUNNER_TEMP, GITHUB_WORKSPACE]) mkdirSync(path);
    writeFileSync(join(folder, "event.json"), JSON.stringify(event));
    this.env = {
      PATH: process.env.PATH,
      HOME,
      RUNNER_TEMP,
      GITHUB_WORKSPACE,
      GITHUB_ACTIONS: "true",
      GITHUB_REPOSITORY: "acme/api",
      GITHUB_EVENT_NAME: "push",
      GITHUB_EVENT_PATH: join(folder, "event.json"),
      ...env,
    };
  }

  async run(command, args, env) {
    const folder = mkdtempSync(join(this.folder, "step-"));
    const files = Object.fromEntries(FILES.map((name) => [`GITHUB_${name}`, join(folder, name)]));
    for (const path of Object.values(files)) writeFileSync(path, "");
    const where = { cwd: this.env.GITHUB_WORKSPACE, env: { ...this.env, ...files, ...env } };
    const { status, output } = await run(command, args, where);

    const commands = [];
    for (const line of output.split(/[\r\n]+/)) {
      const found = commandIn(line);
      if (found?.name === "add-mask") this.masks.push(found.data);
      else {
        if (found) commands.push(found);
        this.log += `${this.masks.reduce((rest, secret) => rest.replaceAll(secret, "***"), line)}\n`;
      }
    }
    const [exported, outputs, state, summary] = Object.values(files).map((path) => readFileSync(path, "utf8"));
    Object.assign(this.env, entriesIn(exported));
    return { status, output, commands, summary, outputs: entriesIn(outputs), state: entriesIn(state) };
  }

  /** Runs the main step of the action in a folder. The result's `post()` runs its post step. */
  async uses(folder, given) {
    const { inputs, runs } = parse(readFileSync(join(folder, "action.yml"), "utf8"));
    const variables = (prefix, entries) => Object.fromEntries(entries.map(([name, value]) => [prefix + name, value]));
    const text = (value = "") => (typeof value === "string" ? value : JSON.stringify(value));
    const env = variables(
      "INPUT_",
      Object.keys(inputs).map((name) => [name.toUpperCase(), text(given[name])]),
    );
    const main = await this.run(process.execPath, [join(folder, runs.main)], env);
    const state = variables("STATE_", Object.entries(main.state));
    return { ...main, post: () => this.run(process.execPath, [join(folder, runs.post)], { ...env, ...state }) };
  }
}
