import type * as pulumi from "@pulumi/pulumi";
import { DynamicResource } from "../pulumi/dynamic-resource.ts";

/** Does for one app what the official provider cannot: see `providers/app-control.ts`. */
export class AppControl extends DynamicResource {
  declare readonly clientSecret: pulumi.Output<string>;
  declare readonly repairs: pulumi.Output<number>;

  constructor(name: string, inputs: pulumi.Inputs, opts: pulumi.CustomResourceOptions) {
    const props = { ...inputs, clientSecret: undefined, repairs: undefined };
    const additionalSecretOutputs = ["admin", "appSecret", "clientSecret"];
    super("AppControl", "appControl", name, props, { ...opts, additionalSecretOutputs });
  }
}
