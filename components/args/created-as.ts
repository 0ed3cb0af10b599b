import type * as pulumi from "@pulumi/pulumi";
import type { Names } from "../pulumi/names.ts";
import * as is from "./fields.ts";

const pulumiName = is.pattern(
  /^[\w.-]+$/,
  "a name that Pulumi takes",
  "Give the name alone, without organisation or project.",
  { plain: true },
);

export const createdAs: is.Schema = is
  .object(is.optional({ project: pulumiName, stack: pulumiName, name: is.line({ plain: true }) }))
  .optional();

/** A component stays in the state under its first name. A run that failed may have left it under the program's. */
export function underFirstName<Options extends pulumi.ResourceOptions>(
  name: string,
  names: Names,
  opts: Options,
): Options {
  return name === names.own ? opts : { ...opts, aliases: [...(opts.aliases ?? []), { name }] };
}
