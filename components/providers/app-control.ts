import { findApp, regenerateSecret, setAppActive } from "../../protocol/admin/apps.ts";
import { isInvalidClient } from "../../protocol/admin/credentials.ts";
import { attempt } from "../../protocol/errors.ts";
import { quote } from "../../protocol/text.ts";
import { declaredAdmin, rememberRotation, storedAdmin, type StoredAdmin } from "./admin.ts";
import { checkTools } from "./check-tools.ts";
import { changedInputs, omit, partlyDone, type Host, type Provider } from "./host.ts";

/** This is a stored format: add to it, and never rename. */
export interface AppControlInputs {
  domainUrl: string;
  admin: StoredAdmin;
  appId: string;
  clientId: string;
  /** The secret as the stock resource last saw it. */
  appSecret: string;
  secretVersion?: string;
  /** Always true as an input; a refresh records what the domain says. */
  active: boolean;
}

export interface AppControlState extends AppControlInputs {
  /** The secret in force. */
  clientSecret: string;
  /** Counts the times that the app had to be switched back on, so that the exchange gets proved again. */
  repairs: number;
}

// No arg can have this value, which starts with a space.
const UNCONFIRMED_VERSION = " unconfirmed";
const OUTPUTS = ["clientSecret", "repairs"] as const;

/** Does for an app what the stock resource cannot: switches it off before its deletion, and rotates its secret. */
export function appControlProvider(host: Host): Provider<AppControlInputs, AppControlState> {
  /** The stock resource misses a rotation until a refresh, so its secret counts only when it is news. */
  const secretInForce = (olds: AppControlState, news: AppControlInputs): string =>
    news.appSecret && news.appSecret !== olds.appSecret ? news.appSecret : olds.clientSecret;

  /** An admin app that controls itself is given no secret of its own but the first, so it gets the current one here. */
  const adminOf = ({ admin, clientId }: AppControlInputs, clientSecret: string): StoredAdmin =>
    admin.clientId === clientId ? { ...admin, clientSecret } : admin;

  return {
    async diff(_id, olds, news) {
      const changed = changedInputs<AppControlInputs>(olds, news, [...OUTPUTS, "appSecret"]);
      return {
        changes: changed.length > 0 || secretInForce(olds, news) !== olds.clientSecret,
        replaces: changed.filter((key) => key === "appId" || key === "domainUrl"),
      };
    },

    // Makes no request, so that nothing can come between an app and the means to delete it.
    async create(inputs) {
      void checkTools();
      return { id: inputs.appId, outs: { ...inputs, clientSecret: inputs.appSecret, repairs: 0 } };
    },

    async read(id, props) {
      if (!props) return {};
      const app = await findApp(storedAdmin(host, props.domainUrl, adminOf(props, props.clientSecret)), props.appId);
      if (!app) return {};
      const state = { ...props, active: app.active === true };
      if (!state.active) host.log(`warning: The app ${quote(props.clientId)} was switched off outside this stack.`);
      return { id, props: state, inputs: omit(state, OUTPUTS) };
    },

    async update(id, olds, news) {
      let clientSecret = secretInForce(olds, news);
      const scim = (olds.admin.clientId === news.clientId ? storedAdmin : declaredAdmin)(
        host,
        news.domainUrl,
        adminOf(news, clientSecret),
      );
      if (!olds.active) await setAppActive(scim, news.appId, true);
      if (news.secretVersion !== olds.secretVersion) {
        clientSecret = await regenerateSecret(scim, { id: news.appId, name: news.clientId }).catch((failure) => {
          // The old secret may be dead by now, so the next up has to rotate even if the version is taken back.
          throw partlyDone(failure, id, { ...olds, secretVersion: UNCONFIRMED_VERSION });
        });
        rememberRotation(news.domainUrl, news.clientId, clientSecret);
      }
      return { outs: { ...news, clientSecret, repairs: olds.repairs + (olds.active ? 0 : 1) } };
    },

    async delete(_id, props) {
      const scim = storedAdmin(host, props.domainUrl, adminOf(props, props.clientSecret));
      const failure = await attempt(setAppActive(scim, props.appId, false));
      // An app that switches itself off loses its access in the act, be it in this run or in one that was cut short.
      // Should it be on all the same, the domain refuses its deletion, which comes next.
      const lockedItselfOut = props.admin.clientId === props.clientId && isInvalidClient(failure?.cause);
      if (failure && !lockedItselfOut) throw failure;
    },
  };
}
