import * as pulumi from "@pulumi/pulumi";
import { lookInto } from "./internals.ts";

/** While args are being checked, a symbol stands in for each value that is not known. */
export function isStandIn(value: unknown): value is symbol {
  return typeof value === "symbol";
}

export function isDeferred(value: unknown): value is pulumi.Output<unknown> | Promise<unknown> {
  return value instanceof Promise || pulumi.Output.isInstance(value);
}

/** The Outputs in a component's validated args, and what is derived from those alone. None waits for its children. */
export const fromArgs = new WeakSet<object>();

type Values<T extends readonly unknown[]> = { -readonly [K in keyof T]: pulumi.Unwrap<T[K]> };

/** Like `pulumi.all(…).apply(…)`, but plain values give a plain result, which can be checked before anything is made. */
export function derive<const T extends readonly unknown[], R>(
  inputs: T,
  compute: (...values: Values<T>) => R,
): pulumi.Input<R> {
  if (inputs.some(isStandIn)) return Symbol() as never;
  if (!inputs.some(isDeferred)) return compute(...(inputs as unknown as Values<T>));
  const derived = pulumi.all([...inputs]).apply((values) => compute(...(values as Values<T>)));
  if (inputs.every((input) => !isDeferred(input) || fromArgs.has(input))) fromArgs.add(derived);
  return derived;
}

/** `value`, once the resources exist. Unlike their ids, their URNs are known in a preview. */
export function after<T>(resources: pulumi.Resource[], value: pulumi.Input<T>): pulumi.Output<T> {
  return pulumi.all(resources.map(({ urn }) => urn)).apply(() => value as pulumi.Output<T>);
}

/**
 * A `dependsOn` that is decided later. Inside a list, the promise is only awaited; given bare, the stock SDKs make
 * an Output of it, and Pulumi then searches every resource that it leads to, once for each dependent.
 */
export function eventually(resources: Promise<pulumi.Resource[]>): pulumi.Input<pulumi.Resource>[] {
  return [resources as unknown as Promise<pulumi.Resource>];
}

/** Adds resources that are decided later to what these options wait for. */
export function waitingFor<Options extends pulumi.ResourceOptions>(
  opts: Options,
  resources: Promise<pulumi.Resource[]>,
): Options {
  const given = [opts.dependsOn ?? []].flat() as pulumi.Input<pulumi.Resource>[];
  return { ...opts, dependsOn: [...given, ...eventually(resources)] };
}

export interface Peeked<T> {
  known: boolean;
  secret: boolean;
  value: T | undefined;
}

/** Looks at an input even in a preview that does not know it, where `apply` would never be called. */
export async function peek<T>(input: pulumi.Input<T>): Promise<Peeked<T>> {
  if (!isDeferred(input)) return { known: true, secret: false, value: input };
  let [known, secret, value] = pulumi.Output.isInstance<T>(input)
    ? await lookInto(input)
    : [true, false, (await input) as T];
  // Unwrapping is costly, and only a list or an object can hold more Outputs.
  if (known && typeof value === "object")
    [known, secret, value] = await lookInto(pulumi.output(input) as pulumi.Output<T>);
  return { known, secret, value: known ? value : undefined };
}

/** An input as plain text that a preview can always show. */
export async function shown(input: pulumi.Input<string>): Promise<string> {
  const { known, secret, value } = await peek(input);
  return secret ? "[secret]" : known ? String(value) : "[unknown]";
}
