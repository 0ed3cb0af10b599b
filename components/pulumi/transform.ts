import type * as pulumi from "@pulumi/pulumi";

/**
 * Changes a child before it is made: args to lay over ours, or a function that edits args and options in place.
 *
 * @example
 * ```ts
 * const transform = { policy: { description: "Lets CI deploy" } };
 * ```
 */
export type Transform<Args> = Partial<Args> | ((args: Args, opts: pulumi.CustomResourceOptions, name: string) => void);

/** Name, args and options, ready to spread into a child's constructor. */
export function transformed<Args extends object>(
  transform: Transform<Args> | undefined,
  name: string,
  args: NoInfer<Args>,
  opts: pulumi.CustomResourceOptions,
): [string, Args, pulumi.CustomResourceOptions] {
  if (typeof transform !== "function") return [name, { ...args, ...transform }, opts];
  const own = { ...opts };
  transform(args, own, name);
  return [name, args, own];
}
