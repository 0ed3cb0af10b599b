import * as pulumi from "@pulumi/pulumi";
import { createHash } from "node:crypto";
import { peek } from "./inputs.ts";
import { providersWillRun } from "./run.ts";

// Everything made here ends up in OCI or in state: a change would replace users' resources.
const READABLE_LENGTH = 48;

/** The names that a component was first deployed under. Give those that have changed. */
export interface CreatedAs {
  /** The project's name at that time. */
  project?: string;
  /** The stack's name at that time. */
  stack?: string;
  /** The component's name at that time. */
  name?: string;
}

function hashOf(...parts: string[]): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex");
}

/** Makes every name of one component. */
export class Names {
  readonly project: string;
  readonly stack: string;
  /** The component's name in the state, with which its children's begin. */
  readonly own: string;
  readonly #workloads: Record<string, { createdAs?: string }>;

  constructor(name: string, createdAs: CreatedAs = {}, workloads: Record<string, { createdAs?: string }> = {}) {
    this.project = createdAs.project ?? pulumi.getProject();
    this.stack = createdAs.stack ?? pulumi.getStack();
    this.own = createdAs.name ?? name;
    this.#workloads = workloads;
  }

  /** A name such as `dev-ci-deploy-3fa4c1`: readable, the same in every run, and different in any other stack. */
  inCloud(name: string = this.own, separator: "-" | "_" = "-"): string {
    const words = `${this.stack} ${name}`.toLowerCase().match(/[a-z0-9]+/g) ?? [];
    const readable = words.join(separator).slice(0, READABLE_LENGTH).replace(/[-_]$/, "");
    return [readable || "wif", hashOf(this.project, this.stack, name).slice(0, 6)].join(separator);
  }

  /** The client id of an app that is given no name. */
  ofApp(role: "exchange" | "admin"): string {
    return this.inCloud(`${this.own} ${role}`, "_");
  }

  label(name: string = this.own): string {
    return `${this.project}/${this.stack}/${name}`;
  }

  description(name: string = this.own): string {
    return `${DESCRIPTION}${this.label(name)}`.slice(0, 250);
  }

  /** The key that a workload was first deployed under. */
  keyOf(key: string): string {
    return this.#workloads[key]?.createdAs ?? key;
  }

  /** A workload's key has no dot in it, so no two federations' children can get one name. */
  ofWorkload(key: string): string {
    return `${this.own}.${this.keyOf(key)}`;
  }
}

/** The apps that `planFederations` names have no place for `createdAs.name`. */
export const PLANNED_NAME = /^domain-[\da-f]{8}$/;

/** One of the policies that a federation's resource principals share. */
export const policyName = (federation: string, number: number): string => `${federation}-policy-${number}`;

export function policyNumber(federation: string, name: string): number | undefined {
  const number = Number(name.split("-").at(-1));
  return name === policyName(federation, number) ? number : undefined;
}

const DESCRIPTION = "Workload identity federation, managed by Pulumi: ";

/** Reads the names back from a label, or from a description that holds one. */
export function namesIn(label: string): Required<CreatedAs> | undefined {
  const [, project, stack, name] = /^([\w.-]+)\/([\w.-]+)\/(.+)$/s.exec(label.replace(DESCRIPTION, "")) ?? [];
  return project && stack && name ? { project, stack, name } : undefined;
}

/**
 * Whose a trust is. No two resources may get one id: the deletion of either would take the other's trust along.
 * So it follows from the stack's real names, whatever `createdAs` says.
 */
export function ownerOf(urn: pulumi.Output<string>, names: Names): { id: Promise<string>; label: string } {
  // Mocks need not name an organisation.
  const place = [pulumi.getProject(), pulumi.getStack(), providersWillRun() ? pulumi.getOrganization() : ""];
  // As an Output, the URN would make the trust depend on its parent, and so on the check that waits for it.
  return { id: peek(urn).then(({ value = "" }) => hashOf(...place, value).slice(0, 16)), label: names.label() };
}
