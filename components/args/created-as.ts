import type * as pulumi from "@pulumi/pulumi";
import type { CreatedAs, Names } from "../pulumi/names.ts";
import * as is from "./fields.ts";

const NAME_ALONE = "Give the name alone, without organisation or project.";
const pulumiName = is.pattern(/^[\w.-]+$/, "a name that Pulumi takes", NAME_ALONE, { plain: true });

const firstNames = is.optional({ project: pulumiName, stack: pulumiName, name: is.line({ plain: true }) });
export const createdAs: is.Schema = is.object(firstNames satisfies is.KeysOf<CreatedAs>).optional();

/** A component stays in the state under its first name. A run that failed may have left it under the program's. */
export function underFirstName<Options extends pulumi.ResourceOptions>(
  name: string,
  names: Names,
  opts: Options,
): Options {
  return name === names.own ? opts : { ...opts, aliases: [...(opts.aliases ?? []), { name }] };
}
