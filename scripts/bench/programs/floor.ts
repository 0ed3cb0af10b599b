// The bare resources, and as many components and dynamic resources as we register, doing nothing and waiting for nothing.
import * as pulumi from "@pulumi/pulumi";
import { declareBare } from "./bare.ts";
import type { Setting } from "./setting.ts";

// Written out as ours is, so that the floor does not pay for serialising a closure.
const IDLE_PROVIDER = `exports.handler = () => ({ create: async () => ({ id: "idle", outs: {} }) });`;

class Component extends pulumi.ComponentResource {
  constructor(name: string, parent?: pulumi.Resource) {
    super("bench:index:Component", name, {}, { parent });
    this.registerOutputs({});
  }
}

class Idle extends pulumi.CustomResource {
  constructor(name: string) {
    super("pulumi-nodejs:dynamic:Resource", name, { __provider: IDLE_PROVIDER });
  }
}

export function program(setting: Setting): object {
  const federation = new Component("ci");
  for (const name of ["control", "trust", "check"]) new Idle(name);
  return declareBare(setting, (name) => new Component(name, federation)).outputs;
}
