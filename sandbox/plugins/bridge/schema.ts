/** Property values by name. A resource's state also holds its `id`. */
export type Props = Record<string, unknown>;

/** What the engine puts in place of a value that a preview cannot know. */
export const UNKNOWN = "04da6b54-80e4-46f7-96ec-b56ff0331ba9";

export interface Traits {
  required?: boolean;
  /** Optional-computed: left out, it keeps the value in state. */
  computed?: boolean;
  /** Set by the server only. */
  output?: boolean;
  replaces?: boolean;
  autoNamed?: boolean;
  secret?: boolean;
  default?: unknown;
  /** The server's name for it, where that differs. */
  wire?: string;
  /** Says what is wrong with a known value of the right type. */
  validate?: (value: never) => string | undefined;
  /** Values with the same canonical form are no diff. */
  canonical?: (value: string) => unknown;
}

export type Field = Traits &
  (
    | { kind: "string" | "number" | "boolean" | "map" }
    | { kind: "list" | "set"; of: Field }
    | { kind: "object"; fields: Fields }
  );
export type Fields = Record<string, Field>;

export const string = (traits: Traits = {}): Field => ({ kind: "string", ...traits });
export const number = (traits: Traits = {}): Field => ({ kind: "number", ...traits });
export const boolean = (traits: Traits = {}): Field => ({ kind: "boolean", ...traits });
export const map = (traits: Traits = {}): Field => ({ kind: "map", ...traits });
export const list = (of: Field, traits: Traits = {}): Field => ({ kind: "list", of, ...traits });
export const set = (of: Field, traits: Traits = {}): Field => ({ kind: "set", of, ...traits });
export const object = (fields: Fields, traits: Traits = {}): Field => ({ kind: "object", fields, ...traits });

/** The same field under each of several names. */
export function each(names: readonly string[], field: Field): Fields {
  return Object.fromEntries(names.map((name) => [name, field]));
}

export function oneOf(...allowed: unknown[]): (value: unknown) => string | undefined {
  return (value) => (allowed.includes(value) ? undefined : `expected one of ${allowed.join(", ")}, got ${value}`);
}

export interface Failure {
  property: string;
  reason: string;
}

/** A resource type. Each operation returns what it learnt; anything it leaves out keeps its planned value. */
export interface ResourceType<Client> {
  fields: Fields;
  /** Rules that span several inputs. Values may be unknown. */
  validate?(inputs: Props): Failure[];
  /** Outputs that an update's preview no longer knows, each with the input whose change causes that. */
  unknownOnChange?: Record<string, string>;
  create(client: Client, planned: Props): Promise<Props>;
  /** Gives `undefined` when the resource is gone. */
  read(client: Client, state: Props): Promise<Props | undefined>;
  update?(client: Client, planned: Props, changed: string[], old: Props): Promise<Props>;
  delete(client: Client, state: Props): Promise<void>;
}

export interface FunctionType<Client> {
  args: Fields;
  call(client: Client, args: Props): Promise<Props>;
}

export interface Plugin<Client> {
  name: string;
  /** The version of the SDK that the tables were read from. */
  version: string;
  configKeys: readonly string[];
  /** Runs once for each provider instance. */
  configure(config: Record<string, string | undefined>): Promise<Client>;
  resources: Record<string, ResourceType<Client>>;
  functions: Record<string, FunctionType<Client>>;
}

export function isProps(value: unknown): value is Props {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export const isUnset = (value: unknown): value is undefined | null => value === undefined || value === null;
export const asProps = (value: unknown): Props => (isProps(value) ? value : {});
export const asList = <Item = unknown>(value: unknown): Item[] => (Array.isArray(value) ? value : []);

export function pick(props: object, names: readonly string[]): Props {
  return Object.fromEntries(names.map((name) => [name, (props as Props)[name]]));
}

/** Maps each entry, and drops those that map to nothing. */
export function mapProps<Value>(props: Record<string, Value>, change: (value: Value, name: string) => unknown): Props {
  const entries = Object.entries(props).map(([name, value]) => [name, change(value, name)]);
  return Object.fromEntries(entries.filter(([, value]) => !isUnset(value)));
}
