/** A named part of a test whose parts build on each other. It is a subtest, but its failure ends the whole test. */
export async function step(t, name, work) {
  let passed = false;
  await t.test(name, async () => {
    await work();
    passed = true;
  });
  if (!passed) throw new Error(`Stopped at the step "${name}".`);
}
