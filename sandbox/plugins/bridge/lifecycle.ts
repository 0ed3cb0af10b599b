import { checkInputs } from "./check.ts";
import { known, planCreate, planUpdate } from "./plan.ts";
import { mapProps, UNKNOWN } from "./schema.ts";
import type { Failure, Props, ResourceType } from "./schema.ts";

export function check<Client>(type: ResourceType<Client>, inputs: Props): Failure[] {
  const failures = checkInputs(type.fields, inputs);
  return failures.length > 0 ? failures : (type.validate?.(inputs) ?? []);
}

/** The real plugins store a set in an order of their own. Here it is always the reverse of the server's. */
function stored<Client>({ fields }: ResourceType<Client>, planned: Props, learnt: Props): Props {
  const sets = mapProps(learnt, (value, key) =>
    fields[key]?.kind === "set" && Array.isArray(value) ? value.toReversed() : undefined,
  );
  return known({ ...planned, ...learnt, ...sets });
}

export async function create<Client>(
  type: ResourceType<Client>,
  client: Client,
  inputs: Props,
  preview: boolean,
): Promise<Props> {
  const planned = planCreate(type.fields, inputs);
  if (preview) return planned;
  return stored(type, planned, await type.create(client, known(planned)));
}

export async function read<Client>(
  type: ResourceType<Client>,
  client: Client,
  state: Props,
): Promise<Props | undefined> {
  const found = await type.read(client, state);
  return found && stored(type, state, found);
}

export async function update<Client>(
  type: ResourceType<Client>,
  client: Client,
  change: { state: Props; inputs: Props; ignoreChanges: string[]; preview: boolean },
): Promise<Props> {
  const { state } = change;
  const plan = planUpdate(type.fields, state, change.inputs, change.ignoreChanges);
  const planned = { ...plan.planned, id: state.id };
  if (change.preview) {
    const lost = mapProps(type.unknownOnChange ?? {}, (input) => (plan.changed.includes(input) ? UNKNOWN : undefined));
    return { ...planned, ...lost };
  }
  if (plan.changed.length === 0) return state;
  if (!type.update) throw new Error("this resource doesn't support update");
  return stored(type, planned, await type.update(client, known(planned), plan.changed, state));
}
