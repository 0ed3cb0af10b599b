import type { PrincipalKind } from "./principal.ts";
import { resource } from "./resource/resource.ts";
import { user } from "./user.ts";

export function principalOf({ principal }: { principal?: unknown }): PrincipalKind {
  return principal === "resource" ? resource : user;
}
