// An exchange app that the program names, and never changes.
import * as pulumi from "@pulumi/pulumi";
import { error } from "../../protocol/findings.ts";
import { quote } from "../../protocol/formats/text.ts";
import { findInDomain } from "../domain/search.ts";
import { warnOfSwitchedOff } from "../domain/switched-off.ts";
import type { StoredAdmin } from "../providers/credentials.ts";
import { dynamicType } from "../pulumi/dynamic-resource.ts";
import { peek } from "../pulumi/inputs.ts";
import { describeFindings } from "../pulumi/report.ts";
import { providersWillRun } from "../pulumi/run.ts";
import { identity } from "../pulumi/stock.ts";
import { stopRun } from "../pulumi/stop.ts";
import { aliasesOfSame, type Finder } from "../state/aliases.ts";
import { handOver } from "../state/hand-over.ts";
import { AppControl } from "./app-control.ts";
import type { ExistingAppArgs } from "./args.ts";
import type { AppsScope, ControlledApp } from "./children.ts";

export function findExchangeApp(
  scope: AppsScope,
  { clientId, clientSecret }: ExistingAppArgs,
  admin: pulumi.Input<StoredAdmin>,
): ControlledApp {
  const { asker, parent, names, domainUrl } = scope;
  const found = pulumi.all([clientId, domainUrl]).apply(async ([name, idcsEndpoint]) => {
    const app = providersWillRun() ? await findInDomain(asker, { kind: "app", name, idcsEndpoint }) : { id: name };
    if (typeof app === "object") {
      if (app.active === false) void warnOfSwitchedOff(asker, { kind: "app", name: clientId });
      return app;
    }
    const [what, hidden] = [
      `the app ${quote(name)} of exchangeApp.existing`,
      (await peek(clientId)).secret ? [name] : [],
    ];
    const finding = app
      ? error(
          "client-rejected",
          `The domain does not have ${what}.`,
          "Give the client id from the app's OAuth configuration.",
        )
      : error("lookup-failed", `OCI does not show ${what}.`, "Check that whoever deploys administers this domain.");
    throw stopRun(describeFindings(asker.subject, [finding], hidden));
  });
  // The client id may be a secret, and what it leads to is none.
  const known = pulumi.unsecret(found) as pulumi.Output<
    Record<"id" | "domainOcid" | "tenancyOcid", string> & { active: boolean }
  >;
  handOver(
    { parent, name: names.own },
    clientId,
    (find, name) => find(identity().DomainsApp, "name", name),
    ({ name }) => `the exchange app ${quote(name)}`,
  );

  // The control of an app that this stack made goes on as this one: its deletion would switch the app off.
  const name = `${names.own}-exchange-existing`;
  const isItsOwn = peek(clientId).then(
    ({ value }): Finder =>
      ({ outputs }) =>
        outputs.clientId === value,
  );
  const aliases = aliasesOfSame({ parent, type: dynamicType("AppControl"), name }, domainUrl, isItsOwn);
  const inputs = {
    domainUrl,
    admin,
    appId: known.id,
    clientId,
    appSecret: pulumi.secret(clientSecret),
    active: known.active,
    existing: true,
  };
  return { clientId, facts: known, control: new AppControl(name, inputs, { parent, aliases }) };
}
