import { DEFAULTS, wasFilledIn } from "./check.ts";
import { asList, asProps, isProps, isUnset, mapProps, object, UNKNOWN } from "./schema.ts";
import type { Field, Fields, Props } from "./schema.ts";

export interface Plan {
  /** The state that the update aims at. */
  planned: Props;
  changed: string[];
  replaces: string[];
  deleteFirst: boolean;
}

/** The state that a create aims at, with all that the server will decide unknown. */
export function planCreate(fields: Fields, inputs: Props): Props {
  return asProps(planValue(object(fields), undefined, inputs, UNKNOWN));
}

/** Compares new inputs with old outputs, so whatever the server added or left out shows as a change. */
export function planUpdate(fields: Fields, state: Props, inputs: Props, ignoreChanges: string[] = []): Plan {
  const wanted = planValue(object(fields), state, inputs, undefined);
  const planned = asProps(ignoreChanges.reduce((value, path) => restore(value, state, parsePath(path)), wanted));
  const where = (test: (field: Field, key: string) => unknown): string[] =>
    Object.entries(fields).flatMap(([key, field]) => (test(field, key) ? [key] : []));
  const changed = where((field, key) => differs(field, state[key], planned[key]));
  const replaces = where((field, key) => forcesReplacement(field, state[key], planned[key]));
  const namedByHand = where((field, key) => field.autoNamed && !wasFilledIn(inputs, key)).length > 0;
  return { planned, changed, replaces, deleteFirst: replaces.length > 0 && namedByHand };
}

function planValue(field: Field, old: unknown, input: unknown, undecided: unknown): unknown {
  if (field.output || (field.computed && (isUnset(input) || input === ""))) return old ?? undecided;
  if (isUnset(input)) return field.default;
  if (input === UNKNOWN) return input;
  if (field.kind === "object") {
    return mapProps(field.fields, (inner, key) => planValue(inner, asProps(old)[key], asProps(input)[key], undecided));
  }
  if (field.kind === "map") return mapProps(asProps(input), (value) => (isUnset(value) ? value : String(value)));
  if (field.kind === "list")
    return asList(input).map((item, at) => planValue(field.of, asList(old)[at], item, undecided));
  if (field.kind === "set") {
    const items = asList(input).map(
      (item) =>
        asList(old).find((stored) => !differs(field.of, stored, planValue(field.of, stored, item, undecided))) ??
        planValue(field.of, undefined, item, undecided),
    );
    return [...new Map(items.map((item) => [fingerprint(field.of, item), item])).values()];
  }
  return differs(field, old, input) || isUnset(old) ? input : old;
}

function differs(field: Field, old: unknown, planned: unknown): boolean {
  return fingerprint(field, old) !== fingerprint(field, planned);
}

function forcesReplacement(field: Field, old: unknown, planned: unknown): boolean {
  const part = replacingPart(field);
  return part !== undefined && differs(part, old, planned);
}

function replacingPart(field: Field): Field | undefined {
  if (field.replaces) return field;
  if ("of" in field) {
    const of = replacingPart(field.of);
    return of && { ...field, of };
  }
  if (!("fields" in field)) return undefined;
  const fields = mapProps(field.fields, replacingPart) as Fields;
  return Object.keys(fields).length > 0 ? { ...field, fields } : undefined;
}

/** Text that is equal for equal values. As in Terraform, an absent value equals its type's zero value. */
function fingerprint(field: Field, value: unknown): string {
  if (value === UNKNOWN) return UNKNOWN;
  if ("fields" in field) {
    const inputs = Object.entries(field.fields).filter(([, inner]) => !inner.output);
    return `{${inputs.map(([key, inner]) => fingerprint(inner, asProps(value)[key] ?? inner.default))}}`;
  }
  if ("of" in field) {
    const items = asList(value).map((item) => fingerprint(field.of, item));
    return `[${field.kind === "set" ? items.sort() : items}]`;
  }
  if (field.kind === "map") return JSON.stringify(Object.entries(asProps(value)).sort());
  return JSON.stringify(value ? (field.canonical?.(value as string) ?? value) : null);
}

function parsePath(path: string): string[] {
  const steps = path.matchAll(/\["((?:[^"\\]|\\.)*)"\]|[^.[\]]+/g);
  return Array.from(steps, ([whole, quoted]) => quoted?.replace(/\\(.)/g, "$1") ?? whole);
}

/** Puts the stored value back at one path. */
function restore(planned: unknown, old: unknown, [step, ...rest]: string[]): unknown {
  if (step === undefined) return old;
  if (Array.isArray(planned)) {
    return planned.map((item, at) => (step === "*" || step === `${at}` ? restore(item, asList(old)[at], rest) : item));
  }
  if (planned === UNKNOWN || (!isProps(planned) && !isProps(old))) return planned;
  const keys = step === "*" ? Object.keys({ ...asProps(old), ...asProps(planned) }) : [step];
  const restored = keys.map((key) => [key, restore(asProps(planned)[key], asProps(old)[key], rest)]);
  return { ...asProps(planned), ...Object.fromEntries(restored) };
}

/** Drops what is unknown or unset, at any depth. */
export function known(props: Props): Props {
  const visit = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(visit).filter((item) => !isUnset(item));
    if (isProps(value)) return mapProps(value, visit);
    return value === UNKNOWN ? undefined : value;
  };
  return mapProps(props, visit);
}

/** A refresh updates the inputs that were given and adds none. An import, which has none, takes all that are set. */
export function inputsAfterRead(fields: Fields, oldInputs: Props, state: Props): Props {
  const imported = Object.keys(oldInputs).length === 0;
  const visit = (field: Field, input: unknown, value: unknown): unknown => {
    if (field.output || isUnset(value) || (imported ? !differs(field, undefined, value) : isUnset(input))) return;
    if (!imported && !differs(field, value, planValue(field, value, input, undefined))) return input;
    if ("fields" in field) {
      return mapProps(field.fields, (inner, key) => visit(inner, asProps(input)[key], asProps(value)[key]));
    }
    if (!("of" in field)) return value;
    const items = asList(value).map((item, at) => visit(field.of, asList(input)[at], item));
    return items.filter((item) => !isUnset(item));
  };
  const inputs = mapProps(fields, (field, key) => visit(field, oldInputs[key], state[key]));
  return { ...inputs, [DEFAULTS]: asList(oldInputs[DEFAULTS]) };
}
