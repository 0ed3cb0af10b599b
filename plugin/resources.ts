// Serves each of our providers as custom resources of the plugin, as Pulumi's host serves them to TypeScript.
import type * as pulumi from "@pulumi/pulumi";
import { isDeepStrictEqual } from "node:util";
import * as providers from "../components/providers/index.ts";
import type { PluginInputs } from "../components/pulumi/dynamic-resource.ts";
import { compact, type JsonObject } from "../protocol/formats/json.ts";
import { conceal, reveal } from "./secrets.ts";

type Props = JsonObject & Partial<PluginInputs>;
type Provider = pulumi.dynamic.ResourceProvider<JsonObject, JsonObject>;

// Pulumi checks what the program declares before it deletes anything, so a deletion can sign with today's config.
let declared: Props | undefined;

/** The provider of a resource, ready to sign as the deployer. */
function providerOf(props: Props): Provider {
  if (!props.__provider || !Object.hasOwn(providers, props.__provider)) {
    throw new Error("This resource is made by a Federation alone, and cannot be declared or imported.");
  }
  const provider = providers[props.__provider] as Provider;
  const config = reveal((declared ?? props).__ociConfig ?? {}) as Record<string, string | undefined>;
  void provider.configure?.({ config: { get: (key) => config[key] } as pulumi.dynamic.Config });
  return provider;
}

/** What the provider itself is given. */
function own({ __provider, __ociConfig, ...props }: Props): JsonObject {
  return reveal(props);
}

/** What is stored of the provider's answer: with the marks of secrets, and with what `own` took away. */
function stored(answer: unknown, given: Props, ...earlier: Props[]): JsonObject {
  const { __provider, __ociConfig } = given;
  return compact({ ...conceal(answer as JsonObject, given, ...earlier), __provider, __ociConfig });
}

/** A failure half way carries properties, which the engine stores too. */
function storingPartial(given: Props, ...earlier: Props[]): (failure: { properties?: JsonObject }) => never {
  return (failure) => {
    failure.properties &&= stored(failure.properties, given, ...earlier);
    throw failure as Error;
  };
}

async function diffOf(id: string, olds: Props, news: Props): Promise<pulumi.dynamic.DiffResult> {
  return (await providerOf(news).diff?.(id, own(olds), own(news))) ?? {};
}

const isReconfigured = (olds: Props, news: Props): boolean => !isDeepStrictEqual(olds.__ociConfig, news.__ociConfig);

export const resourceMethods = {
  async check(_urn, olds: Props, news: Props) {
    declared = news;
    const { failures, inputs } = (await providerOf(news).check?.(own(olds), own(news))) ?? {};
    return { failures, inputs: inputs ? stored(inputs, news) : news };
  },

  async diff(id, _urn, olds: Props, news: Props) {
    const result = await diffOf(id, olds, news);
    return isReconfigured(olds, news) ? { ...result, changes: true } : result;
  },

  async create(_urn, inputs: Props) {
    const { id, outs } = await providerOf(inputs).create(own(inputs)).catch(storingPartial(inputs));
    return { id, outs: stored(outs, inputs) };
  },

  async read(id, _urn, props: Props = {}) {
    const provider = providerOf(props);
    if (!provider.read) return { id, props };
    const found: { id?: string; props?: unknown; inputs?: unknown } = await provider.read(id, own(props));
    if (!found.id) return { props: {} };
    return { id: found.id, props: stored(found.props, props), inputs: found.inputs && stored(found.inputs, props) };
  },

  async update(id, _urn, olds: Props, news: Props) {
    const provider = providerOf(news);
    // Only the stored config has to change, so that a later refresh or destroy signs with it.
    if (!provider.update || (isReconfigured(olds, news) && (await diffOf(id, olds, news)).changes === false)) {
      return { outs: stored(own(olds), news, olds) };
    }
    const { outs } = await provider.update(id, own(olds), own(news)).catch(storingPartial(news, olds));
    return { outs: stored(outs, news) };
  },

  async delete(id, _urn, props: Props) {
    await providerOf(props).delete?.(id, own(props));
  },
} satisfies Partial<pulumi.provider.Provider>;
