// The program names as existing what the stack has made.

const connectionOf = ({ deployed: { program, connections } }, { id }) =>
  connections[program.workloads.find((it) => it.id === id).key];

export const userOf = (world, workload) =>
  world.domain.snapshot().users.find(({ ocid }) => ocid === connectionOf(world, workload).userOcid);

export const canMap = ({ trust, workloads }) =>
  !trust.shared && workloads.every(({ match, serviceUser }) => match && match.equals === serviceUser?.name);

export const HAND_OVERS = {
  subjectMapping({ program, claim }) {
    if (!canMap(program) || !program.workloads.every(({ id }) => claim(id))) return;
    const handsOver = program.workloads.map(({ match }) => `users ${match.equals} `);
    for (const workload of program.workloads) workload.serviceUser = undefined;
    program.subjectMapping = { claim: "sub" };
    return { says: "subjectMapping", handsOver, free: true };
  },

  "serviceUser.existing"({ program, world, workload }) {
    const one = !program.subjectMapping && workload(({ serviceUser }) => !serviceUser?.existing);
    if (!one) return;
    one.serviceUser = { existing: userOf(world, one).userName };
    return { says: `${one.key}: serviceUser.existing`, handsOver: [`users ${one.serviceUser.existing} `], free: true };
  },

  "existing realm"({ program: { issuer }, claim }) {
    if (issuer.kind !== "keycloak" || issuer.existing || !claim("issuer")) return;
    issuer.existing = true;
    return { says: "existing realm", handsOver: [`realm ${issuer.realm} `], free: true };
  },

  existingClient({ program: { issuer }, world, workload, claim }) {
    const one = issuer.kind === "keycloak" && claim("issuer") && workload((it) => !it.existingClient);
    if (!one) return;
    Object.assign(one, { existingClient: connectionOf(world, one).token.clientId, secretVersion: undefined });
    return { says: `${one.key}: existingClient`, handsOver: [`client ${one.existingClient} `], free: true };
  },

  existingApi({ program: { issuer }, world, claim }) {
    if (issuer.kind !== "entra" || issuer.existingApi || !claim("issuer")) return;
    const { clientId } = world.entra.snapshot().applications.find(({ appRoles }) => appRoles.length > 0);
    issuer.existingApi = { clientId };
    return { says: "existingApi", handsOver: [`application ${clientId} `, `principal ${clientId} `], free: true };
  },

  principalId({ program: { issuer }, world, workload }) {
    const one = issuer.kind === "entra" && workload((it) => !it.principalId);
    if (!one) return;
    const { clientId } = connectionOf(world, one).token;
    const { generation = 0 } = one;
    Object.assign(one, { secretVersion: undefined, generation: undefined, keepPrevious: undefined });
    // Without `token`, the smoke check would ask Azure's metadata address.
    Object.assign(one, { principalId: world.deployed.subjects[one.id], token: { variable: "NOT_SET" } });
    return {
      says: `${one.key}: principalId`,
      handsOver: [`application ${clientId} `, `principal ${clientId} `],
      mayEnd: (holder) => holder.id === one.id && holder.generations.token < generation,
    };
  },
};
