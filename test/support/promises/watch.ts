const isWrite = ({ method, path }) => method !== "GET" && !/\/oauth2\/|\.search$/.test(path);

/** Keeps every state that the domain passes through, until `end()` gives them. */
export function watch(domain) {
  const states = [{ after: "the start", snapshot: domain.snapshot() }];
  let listening = true;
  // A hold is asked about each request once it has taken effect. This one holds none.
  const hold = domain.hold((request) => {
    if (listening && isWrite(request))
      states.push({ after: `${request.method} ${request.path}`, snapshot: domain.snapshot() });
    return false;
  }, "after");
  return {
    end() {
      listening = false;
      hold.release();
      return [...states, { after: "the end", snapshot: domain.snapshot() }];
    },
  };
}

export function chooseFailure(random) {
  const [target, skip] = random.pick([
    ["Trusts", 0],
    ["policies", 0],
    ["", 0],
    ["", 1],
    ["", 2],
    ["", 4],
  ]);
  return { target, skip, loseReply: random.oneIn(3) };
}

/** A fault that refuses one write however often it is tried, or that loses the reply to it once. */
export function faultFor({ target, skip, loseReply }) {
  let [seen, chosen] = [0, undefined];
  const match = (request) => {
    // Pulumi cannot find a stock resource again whose creation got no reply.
    const orphans = loseReply && request.method === "POST" && !request.path.endsWith("Trusts");
    if (!isWrite(request) || !request.path.includes(target) || orphans) return false;
    const line = `${request.method} ${request.path}`;
    if (seen++ === skip) chosen = line;
    return line === chosen;
  };
  const fault = loseReply ? { kind: "drop-after" } : { kind: "status", status: 400, times: Infinity };
  return Object.assign(fault, { match, hit: () => chosen });
}
