import type { Provider } from "./host.ts";

interface RefusalInputs {
  message: string;
}

/** See `guard/refusal.ts`. Nothing of it is ever stored. */
export function refusalProvider(): Provider<RefusalInputs, never> {
  function fail({ message }: RefusalInputs): never {
    // Pulumi's host prints whatever it is thrown, with its stack.
    throw Object.assign(new Error(message), { stack: "", toString: () => "" });
  }
  return { check: async (_olds, news) => fail(news), create: async (inputs) => fail(inputs) };
}
