// Stands in for @pulumi/pulumi when the generators read our source.
export interface Output<T> {
  resolvesTo: T;
}
export type Input<T> = T | Output<T>;
export declare class ComponentResource {
  urn: string;
}
