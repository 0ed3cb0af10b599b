const PER_SECOND = { token: 10, other: 20 };
const PER_MINUTE = 150;

/** The Free tier's request rates. The function says whether one more request fits. */
export function freeTierRates(): (group: "token" | "other") => boolean {
  const admitted = { token: [] as number[], other: [] as number[] };
  // Assumed: rate limits count over sliding windows, and refused requests do not count.
  return (group) => {
    const now = Date.now();
    const minute = (admitted[group] = admitted[group].filter((at) => now - at < 60_000));
    if (minute.length >= PER_MINUTE || minute.filter((at) => now - at < 1000).length >= PER_SECOND[group]) return false;
    minute.push(now);
    return true;
  };
}
