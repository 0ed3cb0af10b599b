import type { TrustSettings } from "../model.ts";

/** What a shared trust's tags said of us after our last write, for when somebody wipes them. */
export interface Holding {
  entries: string[];
  managed: boolean;
}

/** What one stack wants of a trust. */
export interface Declaration {
  owner: { id: string; label: string };
  name: string;
  settings: TrustSettings;
  shared: boolean;
  adopt: boolean;
  allowAnySubject: boolean;
  /** If the trust is off, then not because this stack said so, and it stays off. */
  keepsOff?: boolean;
  /** What the stack's state holds. `trustId` is set once a write has been confirmed. */
  stored?: {
    trustId?: string;
    ownerId: string;
    shared: boolean;
    settings: TrustSettings;
    held?: Holding;
    defaultSkewSeconds?: number;
  };
}
