// A federation that has left the program is deleted last. Until then, its callers and its policies are in force beside ours.
import { quote } from "../../protocol/formats/text.ts";
import { isPlugin } from "../pulumi/plugin-mode.ts";
import { deployedAdmissions } from "./callers.ts";
import { isUserOf } from "./grants.ts";
import { leavingFederations, type Predecessor } from "./predecessor.ts";
import { findWriteOrder, type TrustChange } from "./write-order.ts";

/** Throws if a user that such a federation shares with this one would give either's callers more in the meantime. */
export async function refuseMixingWithLeaving(trust: TrustChange, last: Predecessor | undefined): Promise<void> {
  // The plugin cannot tell one that has left from one that follows, and two that stay cannot each wait for the other.
  const leaving = isPlugin() && last ? [] : await leavingFederations();
  if (leaving.length === 0) return;
  const userIds = await Promise.all(trust.users.map((user) => user.id()));
  for (const other of leaving) {
    const admitted = deployedAdmissions(other);
    if (!admitted.some(({ userId }) => userIds.includes(userId))) continue;
    await findWriteOrder({
      ...trust,
      from: [...trust.from, ...admitted],
      isDeleted: (name) => trust.isDeleted(name) || isUserOf(other.name, name),
      canOrder: false,
      fix:
        `The federation ${quote(other.name)} leads to the same user, and this run would delete it last. Move the user ` +
        "with the same allow and groups, and change those in an earlier or a later run. If the program still has " +
        `${quote(other.name)}, ${isPlugin() ? "put it in this federation's dependsOn" : "declare it before this one"}.`,
    });
  }
}
