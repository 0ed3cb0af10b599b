import { codeBlock } from "../../protocol/formats/markdown.ts";
import { printable } from "../../protocol/formats/text.ts";
import type { Report } from "./preview.ts";

const COLUMNS = ["Workload", "A token from", "that meets", "becomes", "and may"];

export const HEADING = `# Who can become whom

This validates each config in the sandbox. **It is no diff against what is deployed.** Placeholders and encrypted
values are replaced by samples, and whatever a config names as existing is taken to exist.
`;

/** Text that stays text. A code span cannot hold every character inside a table, so the rest become entities. */
function code(text: string): string {
  const line = printable(text, Infinity);
  if (!/[`|\\]/.test(line)) return `\`${line}\``;
  return `<code>${line.replace(/[!-/:-@[-`{-~]/g, (mark) => `&#${mark.charCodeAt(0)};`)}</code>`;
}

function table(access: Report["access"]): string {
  const rows = Object.entries(access).flatMap(([federation, workloads]) =>
    Object.entries(workloads).map(([workload, { issuer, rule, recipient, user, allow, groups = [], active }]) => [
      code(`${federation}.${workload}`),
      code(issuer),
      `${code(rule)}<br>${recipient === "unchecked" ? "**recipient unchecked**" : code(recipient)}`,
      active === false ? `**nobody: cut off** from ${code(user)}` : code(user),
      [...allow.map(code), ...groups.map((name) => `what the group ${code(name)} may`)].join("<br>") ||
        "nothing granted here",
    ]),
  );
  return [COLUMNS, COLUMNS.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

export function section(file: string, { ok, access, messages, placeholders }: Report): string {
  const parts = [
    `## ${code(file)}: ${ok ? "valid" : "not valid"}`,
    ok && table(access),
    placeholders.length > 0 && `Still to fill in before \`pulumi up\`: ${placeholders.map(code).join(", ")}.`,
    messages.length > 0 && codeBlock(messages.join("\n")),
  ];
  return `${parts.filter(Boolean).join("\n\n")}\n`;
}
