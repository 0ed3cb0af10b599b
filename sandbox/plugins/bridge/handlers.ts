import pluginMessages from "@pulumi/pulumi/proto/plugin_pb.js";
import messages from "@pulumi/pulumi/proto/provider_pb.js";
import empty from "google-protobuf/google/protobuf/empty_pb.js";
import { checkInputs, withDefaults } from "./check.ts";
import * as lifecycle from "./lifecycle.ts";
import { inputsAfterRead, planUpdate } from "./plan.ts";
import { isUnset, mapProps } from "./schema.ts";
import type { Failure, Plugin, Props, ResourceType } from "./schema.ts";
import { decode, encode } from "./wire.ts";

/** Answers one method of the provider protocol. `peer` names the connection. */
export type Handler = (request: never, peer: string) => unknown;

const ENGINE_CONFIG_KEYS = ["version", "pluginDownloadURL", "__internal"];

export function providerHandlers<Client>(plugin: Plugin<Client>): Record<string, Handler> {
  // The engine opens a connection for each provider instance.
  const clients = new Map<string, Client>();

  function clientOf(peer: string): Client {
    const client = clients.get(peer);
    if (client === undefined) throw new Error(`this ${plugin.name} provider is not configured`);
    return client;
  }

  function lookUp<Entry>(table: Record<string, Entry>, what: string, token: string): Entry {
    const entry = Object.hasOwn(table, token) ? table[token] : undefined;
    if (entry) return entry;
    const others = Object.keys(table).join(", ");
    throw new Error(`the sandbox's ${plugin.name} stand-in does not know the ${what} "${token}". It knows: ${others}`);
  }

  function typeOf(request: { getType(): string }): ResourceType<Client> {
    return lookUp(plugin.resources, "type", request.getType());
  }

  return {
    attach: () => new empty.Empty(),
    cancel: () => new empty.Empty(),
    getPluginInfo: () => new pluginMessages.PluginInfo().setVersion(plugin.version),

    async configure(request: messages.ConfigureRequest, peer) {
      clients.delete(peer);
      const config = mapProps(decode(request.getArgs()), String) as Record<string, string>;
      const strangers = Object.keys(config).filter(
        (key) => ![...plugin.configKeys, ...ENGINE_CONFIG_KEYS].includes(key),
      );
      if (strangers.length > 0) {
        throw new Error(`the sandbox's ${plugin.name} stand-in does not know the settings: ${strangers.join(", ")}`);
      }
      clients.set(peer, await plugin.configure(config));
      return new messages.ConfigureResponse().setSupportspreview(true);
    },

    check(request: messages.CheckRequest) {
      const type = typeOf(request);
      const [news, olds] = [decode(request.getNews()), decode(request.getOlds())];
      const inputs = withDefaults(type.fields, news, olds, request.getName(), request.getRandomseed_asU8());
      const failures = lifecycle.check(type, inputs).map(checkFailure);
      return new messages.CheckResponse().setInputs(encode(inputs)).setFailuresList(failures);
    },

    diff(request: messages.DiffRequest) {
      const state = decode(request.getOlds());
      const plan = planUpdate(typeOf(request).fields, state, decode(request.getNews()), request.getIgnorechangesList());
      const { DIFF_SOME, DIFF_NONE } = messages.DiffResponse.DiffChanges;
      const response = new messages.DiffResponse()
        .setChanges(plan.changed.length > 0 ? DIFF_SOME : DIFF_NONE)
        .setDiffsList(plan.changed)
        .setReplacesList(plan.replaces)
        .setDeletebeforereplace(plan.deleteFirst)
        .setHasdetaileddiff(true);
      for (const key of plan.changed) {
        response
          .getDetaileddiffMap()
          .set(key, propertyDiff(state[key], plan.planned[key], plan.replaces.includes(key)));
      }
      return response;
    },

    async create(request: messages.CreateRequest, peer) {
      const type = typeOf(request);
      const state = await lifecycle.create(type, clientOf(peer), decode(request.getProperties()), request.getPreview());
      return new messages.CreateResponse().setId(String(state.id ?? "")).setProperties(encode(state, type.fields));
    },

    async read(request: messages.ReadRequest, peer) {
      const type = typeOf(request);
      const state = await lifecycle.read(type, clientOf(peer), stateOf(request.getProperties(), request));
      if (!state) return new messages.ReadResponse();
      return new messages.ReadResponse()
        .setId(String(state.id))
        .setProperties(encode(state, type.fields))
        .setInputs(encode(inputsAfterRead(type.fields, decode(request.getInputs()), state), type.fields));
    },

    async update(request: messages.UpdateRequest, peer) {
      const type = typeOf(request);
      const state = await lifecycle.update(type, clientOf(peer), {
        state: stateOf(request.getOlds(), request),
        inputs: decode(request.getNews()),
        ignoreChanges: request.getIgnorechangesList(),
        preview: request.getPreview(),
      });
      return new messages.UpdateResponse().setProperties(encode(state, type.fields));
    },

    async delete(request: messages.DeleteRequest, peer) {
      await typeOf(request).delete(clientOf(peer), stateOf(request.getProperties(), request));
      return new empty.Empty();
    },

    async invoke(request: messages.InvokeRequest, peer) {
      const fn = lookUp(plugin.functions, "function", request.getTok());
      const args = decode(request.getArgs());
      const failures = checkInputs(fn.args, args).map(checkFailure);
      if (failures.length > 0) return new messages.InvokeResponse().setFailuresList(failures);
      return new messages.InvokeResponse().setReturn(encode({ ...args, ...(await fn.call(clientOf(peer), args)) }));
    },
  };
}

function stateOf(properties: Parameters<typeof decode>[0], request: { getId(): string }): Props {
  return { ...decode(properties), id: request.getId() };
}

function checkFailure({ property, reason }: Failure): messages.CheckFailure {
  return new messages.CheckFailure().setProperty(property).setReason(reason);
}

function propertyDiff(old: unknown, planned: unknown, replaces: boolean): messages.PropertyDiff {
  const change = isUnset(old) ? "ADD" : isUnset(planned) ? "DELETE" : "UPDATE";
  return new messages.PropertyDiff().setKind(
    messages.PropertyDiff.Kind[replaces ? (`${change}_REPLACE` as const) : change],
  );
}
