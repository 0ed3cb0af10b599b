// Makes the dynamic bridge answer as a stock plugin would. Fields already have the same names and shapes in both.
import { createRequire } from "node:module";
import type * as Messages from "@pulumi/pulumi/proto/provider_pb.js";
import type * as Structs from "google-protobuf/google/protobuf/struct_pb.js";
import { namesOf } from "./names.ts";

const { Value } = createRequire(import.meta.url)("google-protobuf/google/protobuf/struct_pb.js") as typeof Structs;

type Properties = Structs.Struct | undefined;

/** Changes a request in place, and gives what then changes the response. */
export type Translation = (request: never) => ((response: never) => void) | undefined;

/** The bridge takes the arguments of a `.get` for state of version 0, and azuread crashes in upgrading that. */
const SCHEMA_VERSIONS: Record<string, number> = {
  azuread_application: 2,
  azuread_application_password: 1,
  azuread_app_role_assignment: 1,
  azuread_service_principal: 1,
};

/** The inputs besides `name` that a stock plugin fills in when they are left out. */
const AUTO_NAMED: Record<string, string> = { keycloak_realm: "realm", keycloak_openid_client: "clientId" };

interface Typed {
  getType(): string;
  setType(type: string): unknown;
  getUrn(): string;
  setUrn(urn: string): unknown;
}

function retype(request: Typed): ReturnType<typeof namesOf> {
  const [type, names] = [request.getType(), namesOf(request.getType())];
  request.setType(names.token);
  request.setUrn(request.getUrn().replace(`${type}::`, `${names.token}::`));
  return names;
}

function rename(properties: Properties, from: string, to: string): void {
  const fields = properties?.getFieldsMap();
  const value = fields?.get(from);
  if (!value) return;
  fields?.del(from);
  fields?.set(to, value);
}

/** Retypes a request, and moves the `id` of the state in it. Gives what moves it back in the response. */
function withState(request: Typed, state: Properties): (response: { getProperties(): Properties }) => void {
  const { terraform, idField } = retype(request);
  // These have an `id` that only the server sets, which the bridge leaves in its place.
  if (terraform.startsWith("oci_identity_domains_")) return () => undefined;
  rename(state, "id", idField);
  return (response) => rename(response.getProperties(), idField, "id");
}

/** By method. Any other is forwarded as it is. `version` is that of the stock plugin. */
export function translations(version: string): Record<string, Translation> {
  const namedByHand = new Set<string>();
  return {
    check(request: Messages.CheckRequest) {
      const { terraform } = retype(request);
      const given = request.getNews()?.getFieldsMap();
      if (given?.has("name") || given?.has(AUTO_NAMED[terraform] ?? "name")) namedByHand.add(request.getUrn());
      return undefined;
    },

    diff(request: Messages.DiffRequest) {
      withState(request, request.getOlds());
      // A stock plugin expects two resources of one name to collide.
      return (response: Messages.DiffResponse) => {
        if (response.getReplacesList().length > 0 && namedByHand.has(request.getUrn())) {
          response.setDeletebeforereplace(true);
        }
      };
    },

    read(request: Messages.ReadRequest) {
      const { terraform } = namesOf(request.getType());
      const state = request.getProperties()?.getFieldsMap();
      // With no state at all, the bridge imports.
      if (state?.getLength() && !state.has("id")) {
        const meta = JSON.stringify({ schema_version: String(SCHEMA_VERSIONS[terraform] ?? 0) });
        state.set("id", Value.fromJavaScript(request.getId())).set("__meta", Value.fromJavaScript(meta));
      }
      return withState(request, request.getProperties());
    },

    create: (request: Messages.CreateRequest) => withState(request, undefined),
    update: (request: Messages.UpdateRequest) => withState(request, request.getOlds()),
    delete: (request: Messages.DeleteRequest) => void withState(request, request.getProperties()),
    invoke: (request: Messages.InvokeRequest) => void request.setTok(namesOf(request.getTok()).token),
    // The bridge says 0.0.0, and the engine would warn that the program asks for another version.
    getPluginInfo: () => (info: { setVersion(version: string): unknown }) => void info.setVersion(version),
  };
}
