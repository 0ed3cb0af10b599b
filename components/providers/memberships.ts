import { groupsOfUser, isSameGroupName, requireGroups, setMember, type Group } from "../../protocol/admin/groups.ts";
import { formatFinding, warning, type Finding } from "../../protocol/findings.ts";
import { quote, quoteAll } from "../../protocol/formats/text.ts";
import { declaredAdmin, storedAdmin, type StoredAdmin } from "./credentials.ts";
import { changedInputs, omit, partlyDone, type Concealing, type Host, type Provider } from "./host.ts";

/** This is a stored format: add to it, and never rename. */
export interface MembershipsInputs extends Concealing {
  domainUrl: string;
  admin: StoredAdmin;
  userId: string;
  userName: string;
  /** By name. A refresh takes out those that the user is no longer in. */
  groups: string[];
  /** The ids of the groups that this stack has put the user in, under whichever resource. */
  joinedByStack?: string[];
}

export interface MembershipsState extends MembershipsInputs {
  /** The groups that we put the user in, and so take it out of. It was in the rest of `groups` before. */
  joined: Group[];
  /** The last write failed half way. */
  unfinished?: boolean;
}

const OUTPUTS = ["joined", "unfinished"] as const;

/** For groups that the program no longer names, and that the user was in before it named them. */
export function membershipsRemain(userName: string, groups: string[]): Finding[] {
  if (groups.length === 0) return [];
  const message = `The user ${quote(userName)} stays in ${quoteAll(groups)}, since this stack did not put it there.`;
  return [warning("access-remains", message, "If nothing else needs that membership, end it in OCI's console.")];
}

/** The groups that the user was in before we named them, less those still wanted. */
export function foundAndDropped({ groups, joined }: MembershipsState, wanted: string[]): string[] {
  const kept = [...wanted, ...joined.map(({ name }) => name)];
  return groups.filter((name) => !kept.some((other) => isSameGroupName(name, other)));
}

/** Keeps one user in groups that are somebody else's. The official resource would own all of a group's members. */
export function membershipsProvider(host: Host): Provider<MembershipsInputs, MembershipsState> {
  // After a rename, the old resource is deleted while a new one stands for the same membership.
  const declared = new Set<string>();
  const keyOf = (userId: string, name: string): string => `${userId} ${name.toLowerCase()}`;
  const isDeclared = (userId: string, { name }: Group): boolean => declared.has(keyOf(userId, name));

  /** Leaves before it joins, so that a failure in between gives nobody both. */
  async function write(id: string, news: MembershipsInputs, olds?: MembershipsState): Promise<MembershipsState> {
    const scim = declaredAdmin(host, news.domainUrl, news.admin);
    const wanted = await requireGroups(scim, news.groups);
    const sameUser = olds?.userId === news.userId;
    let state: MembershipsState = olds ?? { ...news, groups: [], joined: [] };
    try {
      for (const group of state.joined) {
        if (sameUser && wanted.some((one) => one.id === group.id)) continue;
        // Under a name that this resource still has, it is another group by now.
        const isOthers = isDeclared(state.userId, group) && !(sameUser && includesName(news.groups, group.name));
        if (!isOthers) await setMember(scim, group, state.userId, false);
        const groups = state.groups.filter((name) => !isSameGroupName(name, group.name));
        state = { ...state, groups, joined: state.joined.filter((one) => one !== group) };
      }
      const ours = [...state.joined.map((one) => one.id), ...(news.joinedByStack ?? [])];
      const current = (await groupsOfUser(scim, news.userId)).map((one) => one.id);
      const held = wanted.filter((one) => current.includes(one.id));
      state = { ...news, groups: held.map(({ name }) => name), joined: held.filter((one) => ours.includes(one.id)) };
      for (const group of wanted.filter((one) => !held.includes(one))) {
        // Recorded first: a write whose reply is lost may have taken effect.
        state = { ...state, joined: [...state.joined, group] };
        await setMember(scim, group, news.userId, true);
      }
      return { ...news, joined: state.joined };
    } catch (failure) {
      throw partlyDone(failure, id, { ...state, admin: news.admin, unfinished: true });
    }
  }

  return {
    async check(_olds, news) {
      for (const name of [news.groups].flat()) declared.add(keyOf(news.userId, String(name)));
      return {};
    },

    async diff(_id, olds, news) {
      const changed = changedInputs<MembershipsInputs>(olds, news, [...OUTPUTS, "joinedByStack"]);
      return {
        changes: changed.length > 0 || olds.unfinished === true,
        replaces: changed.filter((key) => key === "domainUrl"),
      };
    },

    create: async (inputs) => ({ id: "memberships", outs: await write("memberships", inputs) }),
    update: async (id, olds, news) => ({ outs: await write(id, news, olds) }),

    async read(id, props) {
      if (!props) return {};
      const current = await groupsOfUser(storedAdmin(host, props.domainUrl, props.admin), props.userId);
      const names = current.map(({ name }) => name);
      const lost = props.groups.filter((name) => !includesName(names, name));
      if (lost.length > 0) {
        host.log(
          `warning: The user ${quote(props.userName)} is no longer in ${quoteAll(lost)}. \`pulumi up\` puts it back.`,
        );
      }
      const state = {
        ...props,
        groups: props.groups.filter((name) => !lost.includes(name)),
        joined: props.joined.filter((group) => current.some((one) => one.id === group.id)),
      };
      return { id, props: state, inputs: omit(state, OUTPUTS) };
    },

    async delete(_id, props) {
      const scim = storedAdmin(host, props.domainUrl, props.admin);
      for (const group of props.joined) {
        if (!isDeclared(props.userId, group)) await setMember(scim, group, props.userId, false);
      }
      const left = foundAndDropped(props, []).filter((name) => !declared.has(keyOf(props.userId, name)));
      for (const finding of membershipsRemain(props.userName, left)) host.log(`warning: ${formatFinding(finding)}`);
    },
  };
}

function includesName(names: string[], name: string): boolean {
  return names.some((one) => isSameGroupName(one, name));
}
