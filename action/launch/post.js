import process from "node:process";

// Without this state, the main step ended before it made anything, perhaps for want of a build.
if (process.env.STATE_home) {
  const { action } = await import("../../dist/oci-wif.mjs");
  await action.post(process.env.STATE_home);
}
