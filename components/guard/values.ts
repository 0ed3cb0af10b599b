// Turns a program's inputs into the plain texts of a `Setup`.
import * as pulumi from "@pulumi/pulumi";
import { unknown, type Principal } from "../../protocol/access/setup.ts";
import { isObject, mapAsync } from "../../protocol/formats/json.ts";
import { fromArgs, isDeferred, peek, type Peeked } from "../pulumi/inputs.ts";
import { lookInto } from "../pulumi/internals.ts";

const numbers = new WeakMap<object, number>();
let count = 0;

/** The same for the same input, so that a value that is not known still equals itself. */
export function unknownFor(input: object): string {
  if (!numbers.has(input)) numbers.set(input, ++count);
  return unknown(numbers.get(input) ?? 0);
}

export class Values {
  /** The texts that it has given and that are secret. */
  readonly secrets: string[];
  /** Otherwise an Output that is not among the args counts as not known, since it may be waiting for whoever asks. */
  readonly waits: boolean;

  constructor(secrets: string[] = [], { waits = true } = {}) {
    this.secrets = secrets;
    this.waits = waits;
  }

  get withWaiting(): Values {
    return new Values(this.secrets);
  }

  get withoutWaiting(): Values {
    return new Values(this.secrets, { waits: false });
  }

  async text(input: pulumi.Input<string>): Promise<string> {
    return (await this.optional(input)) ?? "";
  }

  async optional(input: pulumi.Input<string | number | undefined>): Promise<string | undefined> {
    if (!isDeferred(input)) return input?.toString();
    const { known, secret, value } = await this.#peek(input);
    if (secret && value !== undefined) this.secrets.push(String(value));
    return known ? value?.toString() : unknownFor(input);
  }

  /** A list that is not known has one item, which is not. */
  async list(input: pulumi.Input<pulumi.Input<string>[]> | undefined): Promise<string[]> {
    if (!isDeferred(input)) return Promise.all((input ?? []).map((item) => this.text(item)));
    const { secret, value } = await this.#peek(input);
    const items = Array.isArray(value) ? await this.list(value) : [unknownFor(input)];
    if (secret) this.secrets.push(...items);
    return items;
  }

  async #peek<T>(input: pulumi.Input<T> & object): Promise<Peeked<T>> {
    return this.waits || fromArgs.has(input) ? peek(input) : { known: false, secret: false, value: undefined };
  }
}

/** All that is known of an input, with one and the same text in place of each part that is not. */
export async function unwrap(input: unknown, onSecret: () => void): Promise<unknown> {
  const value = await input;
  if (pulumi.Output.isInstance(value)) {
    const [known, secret, inner] = await lookInto(value);
    if (secret) onSecret();
    return known || inner ? unwrap(inner, onSecret) : unknown(0);
  }
  if (pulumi.isUnknown(value)) return unknown(0);
  if (Array.isArray(value)) return Promise.all(value.map((item) => unwrap(item, onSecret)));
  return isObject(value) ? mapAsync(value, (member) => unwrap(member, onSecret)) : value;
}

/** By a `ServiceUser`'s `userId`: who that is, which is known before the user is made. */
export const principals = new WeakMap<object, Promise<Principal>>();

export function principalOf(values: Values, userId: pulumi.Input<string>): Promise<Principal> {
  return principals.get(userId as object) ?? values.text(userId);
}
