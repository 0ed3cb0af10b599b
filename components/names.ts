import * as pulumi from "@pulumi/pulumi";
import { createHash } from "node:crypto";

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

/** Who a resource belongs to, for tags and descriptions. */
export function ownerOf(name: string): { id: string; label: string } {
  return { id: hashOf(name).slice(0, 16), label: `${pulumi.getProject()}/${pulumi.getStack()}/${name}` };
}

export function descriptionOf(name: string): string {
  return `Workload identity federation, managed by Pulumi: ${ownerOf(name).label}`.slice(0, 250);
}

/** A workload's key has no dot in it, so no two federations' children can get one name. */
export function workloadName(federation: string, key: string): string {
  return `${federation}.${key}`;
}
