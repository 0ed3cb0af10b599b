import { format } from "prettier";
import type { Platform } from "../../protocol/platforms/platform.ts";
import { DEFAULT_AUDIENCE, PLATFORMS } from "../../protocol/platforms/table.ts";
import type { Generated } from "./source.ts";

const PATH = "docs/platforms.md";

const code = (text: string | undefined): string => (text ? `\`${text.replaceAll("|", "\\|")}\`` : "");

function audienceOf({ audience }: Platform): string {
  return audience === DEFAULT_AUDIENCE ? "chosen" : audience === "array" ? "array" : code(audience);
}

function tokenOf({ token }: Platform): string {
  if (!token) return "";
  if ("variables" in token) return code(`$${token.variables[0]}`);
  if ("command" in token) return code(`--jwt-command "${token.command.replace("<audience>", "…")}"`);
  return "how" in token ? token.how : "request URL";
}

function rowOf(platform: Platform): string {
  const { name, issuers, starts, owners } = platform;
  const issuer = code(issuers[0]?.replace("https://", "")) + (issuers.length > 2 ? " and others" : "");
  const safe = [starts?.sub && `${starts.sub[0]}*`, owners?.[0]].map(code).filter(Boolean).join(", ");
  return `| ${[name, issuer, safe, audienceOf(platform), tokenOf(platform)].join(" | ")} |`;
}

function tableOf(shared: boolean): string {
  const rows = PLATFORMS.filter((platform) => platform.shared === shared).map(rowOf);
  return ["| Platform | Issuer | Safe to match | Audience | Token |", "|-|-|-|-|-|", ...rows].join("\n");
}

export async function generatePlatforms(): Promise<Generated> {
  const page = `<!-- Written by \`npm run generate\` from protocol/platforms/table.ts. -->

# Platforms

The preview, \`audit\` and \`check\` know these issuers, from their documentation alone. [Issuers](issuers.md#other-platforms) has an example.

- **Issuer** starts with \`https://\`.
- **Safe to match** is a start of \`sub\`, or an exact claim, that belongs to one owner. So is an exact \`sub\` that names its owner; Sentinel has none.
- **Audience** is the default. "Chosen" means that the job must ask for \`${DEFAULT_AUDIENCE}\`. OCI cannot check an array, so the trust lists the workloads' exact values instead. Where it is empty, or has a part that neither issuer nor \`sub\` tells, set \`audience\`.
- **Token**: \`oci-wif\` reads \`$OCI_WIF_JWT\`, and else a variable or request URL named here.

## Shared with other customers

${tableOf(true)}

## Your own

${tableOf(false)}
`;
  return { path: PATH, text: await format(page, { parser: "markdown" }) };
}
