const LONGEST_LEAD_MS = 5 * 60_000;

/**
 * When to renew a session that ends at `expiresAt`: five minutes before, or halfway there if that is later. Asked
 * again after a failure, it spreads the next tries over the time that is left.
 */
export function renewalTime(expiresAt: Date): number {
  return expiresAt.getTime() - Math.min(LONGEST_LEAD_MS, (expiresAt.getTime() - Date.now()) / 2);
}
