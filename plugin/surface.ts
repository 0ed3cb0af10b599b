// What other languages get of `Federation`. `npm run generate` writes schema.json from these types.
import type * as pulumi from "@pulumi/pulumi";
import type { PrincipalName } from "../components/federation/args.ts";
import type { Federation, FederationArgs, IssuerKind } from "../components/index.ts";

export type ArgsByKind = { [Kind in IssuerKind]: Omit<FederationArgs<Kind, string, PrincipalName>, "transform"> };
export type Outputs = Omit<Federation<IssuerKind, string, PrincipalName>, "nodes" | keyof pulumi.ComponentResource>;
