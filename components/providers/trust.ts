import type { Scim } from "../../protocol/admin/scim.ts";
import { attempt, WifError } from "../../protocol/errors.ts";
import { formatFinding, isError } from "../../protocol/findings.ts";
import { quote } from "../../protocol/formats/text.ts";
import { BRISK } from "../../protocol/http/retry.ts";
import { discoverKeyUrl } from "../../protocol/issuer/keys.ts";
import { auditKeyUrl } from "../../protocol/trust/audit/audit.ts";
import { auditDeclared } from "../../protocol/trust/audit/declared.ts";

import { standingIn } from "../../protocol/trust/write/plan.ts";
import { applyTrust, locateTrust, releaseTrust, type Listener } from "../../protocol/trust/write/reconcile.ts";
import { withUserNames } from "../../protocol/trust/write/user-names.ts";
import { declaredAdmin, storedAdmin } from "./credentials.ts";
import { changedInputs, omit, partlyDone, UNKNOWN, waitingIn, type Host, type Provider } from "./host.ts";
import { declarationOf, observe, settingsOf, TRUST_OUTPUTS, type TrustInputs, type TrustState } from "./trust-state.ts";

/** The id of a trust whose creation got no reply: it may exist, under our tag. */
const UNCONFIRMED = "unconfirmed";

export function trustProvider(host: Host): Provider<TrustInputs, TrustState> {
  const said = new Set<string>();
  const warn = (note: string): void => {
    if (!said.has(note)) host.log(`warning: ${note}`);
    said.add(note);
  };

  async function write(news: TrustInputs, olds?: TrustState, onWrite?: Listener["onWrite"]): Promise<TrustState> {
    const state = { ...news, discoveredKeyUrl: news.discoverKeys ? await discover(news, olds) : undefined };
    const scim = declaredAdmin(host, news.domainUrl, news.admin);
    const declaration = declarationOf(state, olds);
    const trust = await applyTrust(scim, declaration, { onNote: warn, onWrite });
    const { me, ledger } = standingIn(trust, declaration);
    const held = news.shared ? { entries: me?.entries ?? [], managed: ledger.managed } : undefined;
    const defaultSkewSeconds = news.clockSkewSeconds === undefined ? trust.clockSkewSeconds : olds?.defaultSkewSeconds;
    const switchedOff = (!trust.active && news.active !== false) || undefined;
    return { ...state, defaultSkewSeconds, trustId: trust.id, revision: trust.meta?.version ?? "", held, switchedOff };
  }

  async function discover({ issuer, domainUrl }: TrustInputs, olds?: TrustState): Promise<string> {
    // Taking access away must not depend on the issuer being up.
    const last = olds?.issuer === issuer ? olds.discoveredKeyUrl : undefined;
    const url = await attempt(discoverKeyUrl(issuer, last ? { patience: BRISK } : waitingIn(host)));
    if (url instanceof WifError) {
      if (!last) throw url;
      warn(
        `Keeping the key URL ${quote(last)}. No action is needed unless the issuer has moved its keys. ${url.finding.message}`,
      );
      return last;
    }
    const problem = auditKeyUrl(url, issuer, domainUrl).find(isError);
    if (problem) throw WifError.from(problem);
    return url;
  }

  const stored = (state: TrustState): Scim => storedAdmin(host, state.domainUrl, state.admin);

  return {
    // The constructor has judged what it was given. This sees the values after every transform and `ignoreChanges`.
    async check(_olds, news) {
      if (JSON.stringify(omit(news, ["admin", "triggers"])).includes(UNKNOWN)) return {};
      const options = { ...news, allowAnySubject: news.dangerouslyAllowAnySubject, keysComeLater: news.discoverKeys };
      const errors = auditDeclared(settingsOf(news), options).filter(isError);
      return { failures: errors.map((finding) => ({ property: finding.attribute, reason: formatFinding(finding) })) };
    },

    async diff(id, olds, news) {
      const changed = changedInputs<TrustState>(olds, news, [...TRUST_OUTPUTS, "name"]);
      // Other stacks may stay in a shared trust, so a stack that changes its issuer has to leave it.
      // One that was never confirmed can be found by its old issuer alone.
      const moving = ["domainUrl", ...(olds.shared || !olds.trustId ? ["issuer"] : [])].filter((key) =>
        changed.includes(key),
      );
      const replaces = id === UNCONFIRMED ? ["issuer"] : moving;
      const changes = changed.length > 0 || olds.revision === undefined || olds.unrecorded === true;
      return { changes, replaces, deleteBeforeReplace: true };
    },

    async create(inputs) {
      let written: string | undefined;
      try {
        const state = await write(inputs, undefined, (id) => (written = id ?? written ?? UNCONFIRMED));
        return { id: state.trustId ?? UNCONFIRMED, outs: state };
      } catch (failure) {
        throw written ? partlyDone(failure, written, inputs) : failure;
      }
    },

    async read(_id, props) {
      if (!props?.domainUrl) {
        throw new WifError("invalid-input", "A trust cannot be imported.", "Declare it with adopt: true instead.");
      }
      const declaration = declarationOf(props, props);
      const trust = await locateTrust(stored(props), declaration);
      const { me, known } = trust ? standingIn(trust, declaration) : { me: undefined, known: false };
      if (!trust || !(me || known)) return {};
      const { state, notes } = observe(props, trust);
      (await withUserNames(stored(props), notes)).forEach(warn);
      return { id: trust.id, props: state, inputs: omit(state, TRUST_OUTPUTS) };
    },

    async update(id, olds, news) {
      let written = false;
      try {
        return { outs: await write(news, olds, () => (written = true)) };
      } catch (failure) {
        // Without a revision the next up writes again, even if the change has been taken back by then.
        throw written ? partlyDone(failure, id, { ...olds, admin: news.admin, revision: undefined }) : failure;
      }
    },

    async delete(_id, props) {
      await releaseTrust(stored(props), declarationOf(props, props), { onNote: warn });
    },
  };
}
