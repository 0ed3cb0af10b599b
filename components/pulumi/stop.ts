import * as pulumi from "@pulumi/pulumi";

function ignore(): void {}

/**
 * Keeps an error's text as it is. Pulumi's SDK would put `error serializing property "…"` before it, once for each
 * input that waited for the failed value, and Node would warn of each input that heard of the failure late.
 */
export function unadorned<E extends Error>(error: E): E {
  const { message } = error;
  if (!process.listeners("rejectionHandled").includes(ignore)) process.on("rejectionHandled", ignore);
  // Once a program's exports have resolved, Pulumi prints an error's stack in place of its message.
  error.stack = message;
  return Object.defineProperty(error, "message", { get: () => message, set: ignore });
}

/** An error that ends the run with this text alone, and no stack trace. */
export function stopRun(message: string): pulumi.RunError {
  return unadorned(new pulumi.RunError(message));
}
