import { format } from "prettier";
import type { Platform } from "../../protocol/platforms/platform.ts";
import { DEFAULT_AUDIENCE, PLATFORMS } from "../../protocol/platforms/table.ts";
import type { Generated } from "./source.ts";

const PATH = "docs/platforms.md";

const code = (text: string | undefined): string => (text ? `\`${text}\`` : "");

function audienceOf({ audience }: Platform): string {
  return audience === DEFAULT_AUDIENCE ? "standard" : audience === "array" ? "array" : code(audience);
}

function tokenOf({ token }: Platform): string {
  if (!token) return "";
  if ("variables" in token) return code(`$${token.variables[0]}`);
  if ("command" in token) return code(`--jwt-command "${token.command.replace("<audience>", "…")}"`);
  return "how" in token ? token.how : "automatic";
}

function itemOf(platform: Platform): string {
  const { name, issuers, starts, owners, retires } = platform;
  const issuer = issuers[0]
    ? ` (${code(issuers[0].replace("https://", ""))}${issuers.length > 2 ? " and others" : ""})`
    : "";
  const safe = [starts?.sub && `${starts.sub[0]}*`, owners?.[0]].map(code).filter(Boolean).join(", ");
  const [audience, token] = [audienceOf(platform), tokenOf(platform)];
  return `- **${name}**${issuer}${safe && `: ${safe}`}.${audience && ` Audience: ${audience}.`}${token && ` Token: ${token}.`}${retires ? ` Retires on ${retires.on}.` : ""}`;
}

function listOf(shared: boolean): string {
  return PLATFORMS.filter((platform) => platform.shared === shared)
    .map(itemOf)
    .join("\n");
}

export async function generatePlatforms(): Promise<Generated> {
  const page = `<!-- Written by \`npm run generate\` from protocol/platforms/table.ts. -->

# Platforms

The preview, \`audit\` and \`check\` know these issuers, from their documentation alone. [Issuers](issuers.md#other-platforms) has an example.

Each entry gives:

- The issuer's URL, after \`https://\`.
- What is safe to match, because only its owner can get it: the start of \`sub\`, or a claim's exact value. So is an exact \`sub\` that names its owner; Sentinel has none.
- The default audience. "Standard" means that the job must ask for \`${DEFAULT_AUDIENCE}\`. OCI cannot check an array, so the trust lists the workloads' exact values instead. Set \`audience\` if none is listed, or if a \`<part>\` is in neither the issuer nor \`sub\`.
- Where the token comes from. \`oci-wif\` reads \`$OCI_WIF_JWT\` first, then a variable named here. "Automatic" means that it asks the runner.

## Shared with other customers

${listOf(true)}

## Your own

${listOf(false)}
`;
  return { path: PATH, text: await format(page, { parser: "markdown" }) };
}
