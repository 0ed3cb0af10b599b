import structs from "google-protobuf/google/protobuf/struct_pb.js";
import type { JavaScriptValue, Struct } from "google-protobuf/google/protobuf/struct_pb.js";
import { isProps, mapProps, UNKNOWN } from "./schema.ts";
import type { Fields, Props } from "./schema.ts";

const SIGNATURE = "4dabf18193072939515e22adb298388d";
const SECRET = "1b47061264138c4ac30d75fd1eb44270";

/** Reads the engine's properties, with secrets unwrapped. */
export function decode(struct: Struct | undefined): Props {
  const visit = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(visit);
    if (!isProps(value)) return value;
    return value[SIGNATURE] === SECRET ? visit(value.value) : mapProps(value, visit);
  };
  return mapProps(struct?.toJavaScript() ?? {}, visit);
}

/** Marks the secret outputs of `fields`. The engine itself marks those whose input was secret. */
export function encode(props: Props, fields: Fields = {}): Struct {
  const marked = mapProps(props, (value, key) =>
    fields[key]?.secret && value && value !== UNKNOWN ? { [SIGNATURE]: SECRET, value } : value,
  );
  // The round trip drops `undefined`, which a Struct cannot hold.
  return structs.Struct.fromJavaScript(JSON.parse(JSON.stringify(marked)) as Record<string, JavaScriptValue>);
}
