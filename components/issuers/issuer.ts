import type * as pulumi from "@pulumi/pulumi";
import type { TokenSource } from "../../protocol/issuer/source.ts";
import type { Platform } from "../../protocol/platforms/platform.ts";
import type { MatchArgs } from "../args/common.ts";
import type { Schema, Shape } from "../args/fields.ts";
import type { Problem } from "../args/problems.ts";
import type { CheckedWorkloadArgs } from "../exchange-check/args.ts";
import type { Names } from "../pulumi/names.ts";
import type { IdentityPropagationTrustArgs } from "../trust/args.ts";

/** The types that one kind of issuer brings. */
export interface IssuerTypes {
  issuer: object;
  workload: object;
  transforms: object;
  nodes: object;
}

/** A federation's args, as far as its issuer is concerned. They have been checked. */
export interface IssuerInput<T extends IssuerTypes> {
  issuer: T["issuer"];
  workloads: Record<string, T["workload"] & { match?: MatchArgs }>;
  principal?: "user" | "resource";
  dangerouslyAllowAnySubject?: boolean;
  transform?: T["transforms"];
}

export interface IssuerScope {
  /** The federation's name, for messages. */
  name: string;
  names: Names;
  /** For lookups. */
  parent: pulumi.Resource;
  /** For resources. */
  opts: pulumi.CustomResourceOptions;
}

export interface WorkloadRecord {
  match: MatchArgs;
  /** Resolves once a token can be had. */
  token: pulumi.Input<TokenSource>;
  /** During a rotation, the source of the generation before, which still works. */
  previousToken?: pulumi.Input<TokenSource>;
  /** Set if the stack gives the workload no credential, so that one from an earlier run is not ended by a change of `token`. */
  bringsOwnCredential?: boolean;
  /** How to replace its credential at the issuer without a gap, as one or two sentences for a Fix. */
  rotationAdvice?: string;
  /** Whose token it is, for people. */
  identity: pulumi.Input<string>;
  assertedBy?: CheckedWorkloadArgs["assertedBy"];
  secretExpiresAt?: pulumi.Input<string>;
}

/** The claim that says whom a token is meant for, and its accepted values. */
export interface Recipient {
  name: string;
  values: pulumi.Input<string>[];
  /** Each value stands for one workload, so one that comes or goes changes nothing for the others. */
  perWorkload?: boolean;
}

/** All that `Federation` knows of an issuer. */
export interface IssuerRecord<Nodes = object> {
  /** It waits for none of the issuer's resources, since those wait for checks that need it. */
  issuer: pulumi.Input<string>;
  /** Rejects if what the issuer has made or found is not safe to trust. */
  passed?: Promise<void>;
  keys: Pick<IdentityPropagationTrustArgs, "publicKeyEndpoint" | "publicCertificate" | "discoverKeys"> & {
    /** With `publishKeys`: where they are copied from, if that takes no discovery. */
    originUrl?: pulumi.Input<string>;
  };
  /** The id of a resource that has to exist before the issuer has keys. */
  keysMadeWith?: pulumi.Input<string>;
  /** Undefined where no audience can be checked. */
  recipient: Recipient | undefined;
  workloads: Record<string, WorkloadRecord>;
  /** An old credential ends by the deletion of a resource, which `retainOnDelete` would prevent. */
  deletesCredentials?: boolean;
  /** What shapes tokens besides the above: a change proves the exchange again. */
  triggers?: pulumi.Input<unknown>[];
  nodes: Nodes;
}

/** The part of an issuer's record that decides who gets in. */
export interface IssuerOutline extends Pick<IssuerRecord, "issuer" | "keys" | "recipient"> {
  workloads: Record<string, Pick<WorkloadRecord, "match">>;
}

/** One kind of issuer. It has `describe` if it makes no resource, so that its rules can be judged before any is. */
export type IssuerDefinition<T extends IssuerTypes = IssuerTypes> = {
  issuerShape: Shape;
  workloadShape: Shape;
  /** Adds rules across the keys of the issuer, or of one workload. */
  refineIssuer?(schema: Schema): Schema;
  refineWorkload?(schema: Schema): Schema;
  /** The keys of `transform` that it adds. */
  children?: readonly (keyof T["transforms"] & string)[];
  /** Whose claims its rules are judged by, where the issuer's URL does not tell. */
  platform?: Platform;
  /** The client claim of an issuer that makes resources, which has no record yet when its rules are judged. */
  recipientClaim?: string;
  /** The workload arg that holds the `issuer` and `subject` of a token that it shows in place of a secret. */
  assertionArg?: keyof T["workload"] & string;
  /** Checks across the issuer and its workloads. A value that is not known is a symbol. */
  validate?(input: IssuerInput<T>): Problem[];
} & (
  | { describe(input: IssuerInput<T>): IssuerRecord<T["nodes"]> }
  | {
      create(input: IssuerInput<T>, scope: IssuerScope): IssuerRecord<T["nodes"]>;
      /** Issuer and keys, where the args alone tell them. */
      locate?(issuer: T["issuer"]): Pick<IssuerRecord, "issuer" | "keys">;
      /** Where they do not: a text that is equal for equal issuers, if it is known. */
      identify?(issuer: T["issuer"]): string | undefined;
    }
);

/** For issuers that make no resource. */
export type Nothing = Record<never, never>;
