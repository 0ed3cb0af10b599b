import * as pulumi from "@pulumi/pulumi";
import { createHash } from "node:crypto";
import { providersWillRun } from "./dynamic-resource.ts";
import { peek } from "./inputs.ts";

// Everything made here ends up in OCI or in state: a change would replace users' resources.
const READABLE_LENGTH = 48;

function hashOf(...parts: string[]): string {
  const identity = JSON.stringify([pulumi.getProject(), pulumi.getStack(), ...parts]);
  return createHash("sha256").update(identity).digest("hex");
}

/** A name such as `dev-ci-deploy-3fa4c1`: readable, the same in every run, and different in any other stack. */
export function cloudName(name: string, separator: "-" | "_" = "-"): string {
  const words = `${pulumi.getStack()} ${name}`.toLowerCase().match(/[a-z0-9]+/g) ?? [];
  const readable = words.join(separator).slice(0, READABLE_LENGTH).replace(/[-_]$/, "");
  return [readable || "wif", hashOf(name).slice(0, 6)].join(separator);
}

function labelOf(name: string): string {
  return `${pulumi.getProject()}/${pulumi.getStack()}/${name}`;
}

/** Whose a trust is. No two resources may get one id: the deletion of either would take the other's trust along. */
export function ownerOf(urn: pulumi.Output<string>, name: string): { id: Promise<string>; label: string } {
  // Mocks need not name an organisation.
  const organization = providersWillRun() ? pulumi.getOrganization() : "";
  // As an Output, the URN would make the trust depend on its parent, and so on the check that waits for it.
  return { id: peek(urn).then(({ value = "" }) => hashOf(organization, value).slice(0, 16)), label: labelOf(name) };
}

export function descriptionOf(name: string): string {
  return `Workload identity federation, managed by Pulumi: ${labelOf(name)}`.slice(0, 250);
}

/** A workload's key has no dot in it, so no two federations' children can get one name. */
export function workloadName(federation: string, key: string): string {
  return `${federation}.${key}`;
}
