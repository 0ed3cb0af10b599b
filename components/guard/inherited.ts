import type * as pulumi from "@pulumi/pulumi";
import { providersWillRun } from "../pulumi/run.ts";

/**
 * Options for a component that gain the `retainOnDelete` and `protect` of its ancestors as it is registered. The engine
 * passes those down, and shows them to a transform alone.
 */
export function withInherited(given: pulumi.ComponentResourceOptions): pulumi.ComponentResourceOptions {
  if (!given.parent || !providersWillRun()) return given;
  let isItself = true;
  const observe: pulumi.ResourceTransform = ({ opts: { retainOnDelete, protect } }) => {
    if (isItself) Object.assign(own, retainOnDelete && { retainOnDelete }, protect && { protect });
    isItself = false;
    return undefined;
  };
  const own = { ...given, transforms: [...(given.transforms ?? []), observe] };
  return own;
}
