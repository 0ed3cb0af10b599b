// A rename ends connections, unless the operator pastes the `createdAs` of the preview's Fix line.
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { everybody, holdersFor } from "./edits.ts";

const fixesIn = (output) => output.split("\n").filter((line) => /\bFix:/.test(line));

/** Pastes each `createdAs: { … }` of a Fix on the component that it names, or else on the federation. */
const pasteOnComponents = (program) => (output) => {
  const lines = fixesIn(output).flatMap((fix) => [...fix.matchAll(/createdAs: (\{[^}]*\})(?:[^.{]* of "(\w+)")?/g)]);
  for (const [, names, component] of lines) {
    (component === "apps" ? program.appsApart : program).createdAs = JSON.parse(names.replace(/(\w+):/g, '"$1":'));
  }
  return lines.length > 0;
};

/** `paste` changes the program as the Fix says, and tells whether there was such a Fix. */
function rename({ random }, says, { whose = everybody, covered, paste, ...rest }) {
  if (covered) return { says: `${says}, under the createdAs that is there`, free: true, ...rest };
  if (random.oneIn(3)) return { says: `${says}, ignoring the Fix`, mayEnd: whose, pasteIfRefused: paste, ...rest };
  return { says: `${says}, following the Fix`, free: true, warnsOf: whose, paste, ...rest };
}

function renameStack(step, part) {
  const { program, world, fresh, claim } = step;
  if (!claim("rename")) return;
  const before = program[part];
  program[part] = fresh(part);
  const components = [program, ...(program.appsApart ? [program.appsApart] : [])];
  return rename(step, `rename the ${part} ${before} to ${program[part]}`, {
    covered: components.every(({ createdAs }) => createdAs?.[part]),
    paste: pasteOnComponents(program),
    async prepare() {
      await world.stack.ok("stack", "rename", `organization/${program.project}/${program.stack}`);
      world.stack.name = program.stack;
      const file = join(world.stack.folder, "Pulumi.yaml");
      await writeFile(file, (await readFile(file, "utf8")).replace(/("?name"?: ?"?)\w+/, `$1${program.project}`));
    },
  });
}

export const RENAMES = {
  "rename the stack": (step) => renameStack(step, "stack"),
  "rename the project": (step) => renameStack(step, "project"),

  "rename the component"(step) {
    const { program, random, fresh, claim } = step;
    if (!claim("rename")) return;
    const before = program.name;
    const covered = program.createdAs?.name;
    const aliased = !covered && random.oneIn(2);
    Object.assign(program, { name: fresh("fed"), opts: aliased ? { aliases: [{ name: before }] } : {} });
    const says = `rename the component ${before} to ${program.name}${aliased ? " with an alias" : ""}`;
    return rename(step, says, { covered, paste: pasteOnComponents(program) });
  },

  "rename a key"(step) {
    const workload = step.claim("rename") && step.workload();
    if (!workload) return;
    const before = workload.key;
    workload.key = step.fresh("key");
    return rename(step, `rename the key ${before} to ${workload.key}`, {
      whose: holdersFor(workload),
      covered: workload.createdAs,
      paste(output) {
        const keys = fixesIn(output).flatMap((fix) => [...fix.matchAll(/createdAs: "(\w+)"/g)].map(([, key]) => key));
        workload.createdAs = keys.find((key) => key === before);
        return workload.createdAs !== undefined;
      },
    });
  },

  "move the apps into a DomainApps"(step) {
    const { program, claim } = step;
    if (program.appsApart || !claim("rename")) return;
    program.appsApart = {};
    return rename(step, "move the apps into a DomainApps", { paste: pasteOnComponents(program) });
  },
};
