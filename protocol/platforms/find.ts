import type { Platform } from "./platform.ts";
import { PLATFORMS } from "./table.ts";
import { fill, readWhole, type Parts } from "./templates.ts";

const LONGEST_ISSUER = 2048;

export interface Recognised {
  platform: Platform;
  /** The customer's parts of the issuer. */
  parts: Parts;
  /** Set if the platform's tokens spell the issuer otherwise. It is `certain` for a host of the platform's own. */
  misspelt?: { spelling: string; certain: boolean };
}

const withoutSlashes = (url: string): string => url.trim().replace(/(?<!\/)\/+$/, "");
const bare = (url: string): string => withoutSlashes(url).replace(/^https?:\/\/|:443(?=\/|$)/gi, "");

function byIssuer(platform: Platform, issuer: string): Recognised | undefined {
  const fits = platform.issuers.flatMap((template) => {
    const certain = !template.startsWith("…");
    const level = certain ? bare : withoutSlashes;
    const parts = readWhole(level(template), level(issuer), { anyCase: true });
    return parts ? [{ parts, spelling: fill(template, parts) ?? issuer, certain }] : [];
  });
  if (!fits[0]) return undefined;
  const { parts, ...misspelt } = fits[0];
  return { platform, parts, misspelt: fits.some(({ spelling }) => spelling === issuer) ? undefined : misspelt };
}

/** The platform behind an issuer, however that is spelt: a slip in it must not hide that others share it. */
export function recognise(issuer: string, keyUrl = ""): Recognised | undefined {
  if (issuer.length > LONGEST_ISSUER) return undefined;
  for (const platform of PLATFORMS) {
    const found = byIssuer(platform, issuer);
    if (found) return found;
  }
  const platform = PLATFORMS.find(({ signs }) => signs?.test(`${issuer} ${keyUrl}`));
  return platform && { platform, parts: {} };
}
