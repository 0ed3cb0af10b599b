/** A flag that a later V8 has dropped would be complained of on standard error. */
const LAST_NODE_TRIED = 24;

let collectGarbage: (() => void) | undefined;

/**
 * For a process that from now on only renews a token; call it at each renewal. V8 would compile that code to make it
 * fast, enlarge its heap, and overlook the memory that closed TLS connections hold.
 */
export function keepProcessSmall(): void {
  if (!collectGarbage) {
    const { setFlagsFromString } = process.getBuiltinModule("node:v8");
    setFlagsFromString("--expose-gc");
    collectGarbage = process.getBuiltinModule("node:vm").runInNewContext("gc") as () => void;
    if (Number.parseInt(process.versions.node) <= LAST_NODE_TRIED) {
      setFlagsFromString("--no-opt --no-maglev --no-sparkplug --semi-space-growth-factor=1");
    }
  }
  collectGarbage();
}
