import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { ociHostOverrides } from "../../sandbox/real-providers.ts";
import { PROVIDERS } from "../../scripts/providers/folder.ts";
import { SINGLE_FILE, TOKEN_SECONDS, useJob } from "../support/job.ts";
import { mockFor } from "../support/mock-server.ts";
import { run } from "../support/stack.ts";

/** Calls OCI, waits for an answer from `url`, and calls it again. Both calls are left to `apply`, and so to one process. */
const configuration = (url) => `
  terraform {
    required_providers {
      oci = { source = "oracle/oci" }
    }
  }
  resource "terraform_data" "start" {}
  data "oci_objectstorage_namespace" "before" {
    depends_on = [terraform_data.start]
  }
  resource "terraform_data" "wait" {
    depends_on = [data.oci_objectstorage_namespace.before]
    provisioner "local-exec" {
      interpreter = ["${process.execPath}", "-e"]
      command     = "fetch('${url}')"
    }
  }
  data "oci_objectstorage_namespace" "after" {
    depends_on = [terraform_data.wait]
  }
  output "namespace" {
    value = data.oci_objectstorage_namespace.after.namespace
  }`;

async function applyAcrossRenewal(t, { world, machine }, connection) {
  const { domain, folder } = world;
  // By then the token of the first call has expired.
  const pause = await mockFor(t, () => sleep(TOKEN_SECONDS * 1000, { body: {} }));
  await writeFile(join(folder, "main.tf"), configuration(pause.url));
  const settings = world.file(`provider_installation {\n dev_overrides {\n "oracle/oci" = "${PROVIDERS}"\n }\n}\n`);
  const env = { ...machine, ...ociHostOverrides(domain), TF_CLI_CONFIG_FILE: settings };
  const apply = [join(PROVIDERS, "tofu"), "apply", "-auto-approve", "-no-color"];

  const exec = [SINGLE_FILE, "exec", "--connection", connection, "--"];
  const { status, output } = await run(process.execPath, [...exec, ...apply], { cwd: folder, env });
  assert.equal(status, 0, output);
  assert.match(output, new RegExp(`namespace = "${domain.namespace}"`));
  const calls = domain.requests.filter(({ userAgent }) => /Terraform/i.test(userAgent));
  return calls.map((call) => `${call.status} ${call.caller}`);
}

describe("OpenTofu with Oracle's provider, under exec on an administrator's machine", { concurrency: true }, () => {
  test("is the workload's user, before and after a renewal", async (t) => {
    const job = await useJob(t);
    const calls = await applyAcrossRenewal(t, job, await job.connectionLasting(TOKEN_SECONDS));
    assert.deepEqual(calls, ["200 user:job", "200 user:job"]);
  });

  test("is the workload's resource principal, before and after a renewal", async (t) => {
    const job = await useJob(t, { resourceTokenSeconds: TOKEN_SECONDS });
    const calls = await applyAcrossRenewal(t, job, job.world.file(job.world.useResourcePrincipal()));
    assert.deepEqual(calls, ["200 resource:by_hand", "200 resource:by_hand"]);
  });
});
