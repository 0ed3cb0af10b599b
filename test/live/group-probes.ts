// Questions about a group's update. run.ts says what a probe consists of.
import { outcome } from "./http.ts";
import { groupBody, member, patchOf, schema } from "./tenancy.ts";

const EXTENSION = schema("extension:group:Group");
const NAMES = ["first", "second"];

/** Sends one write to a new group that holds the first user, and says who is in it afterwards. */
function probe(question, assumed, needed, writeFor) {
  async function run({ tenancy, users }) {
    const group = await tenancy.createGroup([users[0]]);
    const path = `Groups/${group.id}`;
    const read = await tenancy.call("GET", path, undefined, { query: { attributeSets: "all" } });
    const [method, body] = writeFor(users, read);
    const answer = await tenancy.ask(method, path, body);
    const look = async () => {
      const ids = await tenancy.membersOf(group);
      const names = ids.map((id) => NAMES[users.findIndex((user) => user.id === id)] ?? "another");
      return `leaving ${names.sort().join(" and ") || "nobody"}`;
    };
    const members = await tenancy.settled(look, (seen) => answer.refused || assumed.endsWith(seen));
    await tenancy.remove("Groups", group.id);
    return `${outcome(answer)}, ${members}`;
  }
  return { question, assumed, needed, run };
}

const add = (user) => ["PATCH", patchOf({ op: "add", path: "members", value: [member(user)] })];
const remove = (user) => ["PATCH", patchOf({ op: "remove", path: `members[value eq "${user.id}"]` })];
const harmless = (found) => /^(?:accepted|400|404|409), leaving first$/.test(found);

export const GROUP_PROBES = [
  probe("What does a PATCH do that adds a second member?", "accepted, leaving first and second", true, (users) =>
    add(users[1]),
  ),
  probe("What does a PATCH do that adds a member again?", "accepted, leaving first", harmless, (users) =>
    add(users[0]),
  ),
  probe("What does a PATCH do that removes a member by a filter?", "accepted, leaving nobody", true, (users) =>
    remove(users[0]),
  ),
  probe("What does a PATCH do that removes somebody who is no member?", "400, leaving first", harmless, (users) =>
    remove(users[1]),
  ),
  probe("What does a PUT do that names another member?", "accepted, leaving second", true, (users, { displayName }) => [
    "PUT",
    groupBody(displayName, [users[1]]),
  ]),
  probe("What does a PUT do that sends a group's owners back?", "400, leaving first", false, (users, read) => {
    const body = groupBody(read.displayName, [users[1]]);
    const owners = read[EXTENSION]?.owners?.map(({ type, value }) => ({ type, value }));
    return ["PUT", { ...body, schemas: [...body.schemas, EXTENSION], [EXTENSION]: { owners } }];
  }),
];
