import type { PrincipalName } from "../federation/args.ts";
import type { PrincipalKind } from "./principal.ts";
import { resource } from "./resource/resource.ts";
import { user } from "./user.ts";

export function principalOf({ principal }: { principal?: PrincipalName }): PrincipalKind {
  return principal === "resource" ? resource : user;
}
