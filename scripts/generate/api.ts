import { Command } from "commander";
import { declareCommands } from "../../cli/commands.ts";
import { printDeclarations } from "./declarations.ts";
import { declarationOf, entryPoints, type Generated, type Source } from "./source.ts";

/** All that users' programs and scripts can depend on: the exports, their types, and the command line. */
export function generateApi(source: Source): Generated {
  const entries = entryPoints().map(([name, path]) => ({ name, exported: source.exportsOf(path) }));
  const declarations = entries.flatMap(({ exported }) => [...exported.values()].map(declarationOf));
  const sections = [
    "# The public API. Written by `npm run generate`.",
    ...entries.map(({ name, exported }) => `## Exports of ${name}\n\n${[...exported.keys()].sort().join("\n")}`),
    `## Commands\n\n${commandLines().join("\n")}`,
    `## Declarations\n\n${printDeclarations(source, declarations)}`,
  ];
  return { path: "test/snapshots/api.txt", text: `${sections.join("\n\n")}\n` };
}

function commandLines(): string[] {
  const program = new Command();
  declareCommands(program, process, () => undefined);
  return [program, ...program.commands].flatMap((command) => {
    const operands = command.registeredArguments.map((operand) => {
      const name = (operand.argChoices?.join("|") ?? operand.name()) + (operand.variadic ? "..." : "");
      return operand.required ? `<${name}>` : `[${name}]`;
    });
    const words = command === program ? [program.name()] : [program.name(), command.name()];
    return [[...words, ...operands].join(" "), ...command.options.map(({ flags }) => `    ${flags}`).sort()];
  });
}
