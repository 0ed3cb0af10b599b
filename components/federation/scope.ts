import type * as pulumi from "@pulumi/pulumi";
import type { WriteOrder } from "../changes/write-order.ts";
import type { Asker } from "../deployer/ask.ts";
import type { DomainApps } from "../domain-apps.ts";
import type { CreatedAs, Names } from "../pulumi/names.ts";
import type { FederationArgs } from "./args.ts";

/** What the steps of a federation's constructor share. */
export interface FederationScope {
  /** Its name in the program. */
  name: string;
  names: Names;
  args: FederationArgs;
  parent: pulumi.Resource;
  asker: Asker;
  /** For its children. */
  createdAs: CreatedAs | undefined;
  apps: DomainApps;
  /** A failure elsewhere cancels what has not started, and an app whose control was cancelled cannot be destroyed. */
  afterApps: pulumi.CustomResourceOptions;
  /** The change is judged once all is declared. Until then, this holds back what is declared before. */
  order: Promise<WriteOrder>;
}

export const onceSafe = (order: Promise<WriteOrder>): Promise<pulumi.Resource[]> => order.then(() => []);
