import type * as pulumi from "@pulumi/pulumi";
import { warning, type Finding } from "../../protocol/findings.ts";
import { peek } from "../pulumi/inputs.ts";
import { identity } from "../pulumi/stock.ts";
import { madeByUs } from "../state/deployed.ts";
import { STOCK } from "../state/types.ts";

const FREE_DOMAIN_APPS = 2;

/** New apps are made before old ones are deleted, which a Free domain has no room for. */
export async function findAppLimit(
  clientIds: string[],
  domainUrl: pulumi.Input<string>,
  parent: pulumi.Resource,
): Promise<Finding[]> {
  const { value: url } = await peek(domainUrl);
  const deployed = (await madeByUs(STOCK.app)).map(({ outputs }) => outputs).filter((app) => app.idcsEndpoint === url);
  const count = new Set([...deployed.map(({ name }) => name), ...clientIds]).size;
  const domainId = deployed[0]?.domainOcid;
  if (!domainId || count <= Math.max(FREE_DOMAIN_APPS, deployed.length)) return [];

  const licence = await identity()
    .getDomain({ domainId }, { parent })
    .then(
      (domain): string | undefined => domain?.licenseType,
      () => undefined,
    );
  if (licence !== undefined && licence !== "free") return [];
  const message =
    `This run needs ${count} apps at once, and a Free domain allows ${FREE_DOMAIN_APPS}. ` +
    `${licence ? "This is one, so" : "If this is one,"} expect OCI to refuse the new app, before any connection changes.`;
  const fix =
    `Make room in a run of its own: remove keepPrevious once no workload uses the previous generation, or go from admin: "app" ` +
    `to "deployer". Otherwise change exchangeApp.secretVersion instead, which ends the old connections at once.`;
  return [warning("app-limit", message, fix)];
}
