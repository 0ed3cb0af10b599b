import { abandonDeletion, beginDeletion } from "../../protocol/admin/app-deletion.ts";
import { findApp, regenerateSecret } from "../../protocol/admin/apps.ts";
import { isSecretRefused } from "../../protocol/admin/secrets.ts";
import { switchedOff } from "../../protocol/admin/switched-off.ts";
import { clientPrivileges } from "../../protocol/check/privileges.ts";
import { attempt, WifError } from "../../protocol/errors.ts";
import { isInvalidClient } from "../../protocol/exchange/token-endpoint.ts";
import { formatFinding, warning } from "../../protocol/findings.ts";
import { quote } from "../../protocol/formats/text.ts";
import { checkTools } from "./check-tools.ts";
import { declaredAdmin, rememberRotation, storedAdmin, type StoredAdmin } from "./credentials.ts";
import { changedInputs, omit, partlyDone, waitingIn, type Host, type Provider } from "./host.ts";

/** This is a stored format: add to it, and never rename. */
export interface AppControlInputs {
  domainUrl: string;
  admin: StoredAdmin;
  appId: string;
  clientId: string;
  /** The secret as the official resource last saw it. */
  appSecret: string;
  secretVersion?: string;
  /** As the domain has it. Only `resume` switches an app on. */
  active: boolean;
  /** This stack began to delete it, and got no further. */
  resume?: boolean;
  /** It is somebody else's, so it is only looked at. */
  existing?: boolean;
}

export interface AppControlState extends AppControlInputs {
  /** The secret in force. */
  clientSecret: string;
  /** Counts the times that the app had to be switched back on or given a new secret, so that the exchange gets proved again. */
  repairs: number;
  /** A refresh found that the domain no longer takes `clientSecret`. */
  secretRefused?: boolean;
}

// No arg can have this value, which starts with a space.
const UNCONFIRMED_VERSION = " unconfirmed";
const OUTPUTS = ["clientSecret", "repairs", "secretRefused"] as const;

/** Does for an app what the official resource cannot: switches it off before its deletion, and rotates its secret. */
export function appControlProvider(host: Host): Provider<AppControlInputs, AppControlState> {
  /** The official resource misses a rotation until a refresh, so its secret counts only when it is news. */
  const secretInForce = (olds: AppControlState, news: AppControlInputs): string =>
    news.appSecret && news.appSecret !== olds.appSecret ? news.appSecret : olds.clientSecret;

  /** An admin app that controls itself is given no secret of its own but the first, so it gets the current one here. */
  const adminOf = ({ admin, clientId }: AppControlInputs, clientSecret: string): StoredAdmin =>
    admin.clientId === clientId ? { ...admin, clientSecret } : admin;

  /** Its secret goes into every connection, so it has to be right, and to give nothing without a JWT. */
  async function verify({
    domainUrl,
    admin,
    appId,
    clientId,
    appSecret: clientSecret,
  }: AppControlInputs): Promise<void> {
    const app = await findApp(declaredAdmin(host, domainUrl, admin), appId);
    const [role] = app ? clientPrivileges(app) : [];
    if (role) throw WifError.from(role);
    if (!app?.active || !(await isSecretRefused(domainUrl, { clientId, clientSecret }, waitingIn(host)))) return;
    const message = `The domain refuses the secret in exchangeApp.existing for the app ${quote(clientId)}.`;
    throw new WifError(
      "client-rejected",
      message,
      "Copy the secret from the app's OAuth configuration in OCI's console.",
    );
  }

  async function update(id: string, olds: AppControlState, news: AppControlInputs): Promise<{ outs: AppControlState }> {
    const repairs = olds.repairs + (olds.active === news.active && !olds.secretRefused && !news.resume ? 0 : 1);
    if (news.existing) {
      await verify(news);
      return { outs: { ...news, clientSecret: news.appSecret, repairs } };
    }
    let clientSecret = secretInForce(olds, news);
    const scim = (olds.admin.clientId === news.clientId ? storedAdmin : declaredAdmin)(
      host,
      news.domainUrl,
      adminOf(news, clientSecret),
    );
    if (news.resume && news.active) await abandonDeletion(scim, news.appId);
    // Tried again, since a refresh of the official resource may have brought the new secret.
    const isLost =
      olds.secretRefused && (await isSecretRefused(news.domainUrl, { ...news, clientSecret }, waitingIn(host)));
    if (isLost || news.secretVersion !== olds.secretVersion) {
      clientSecret = await regenerateSecret(scim, { id: news.appId, name: news.clientId, active: news.active }).catch(
        (failure) => {
          // The old secret may be dead by now, so the next up has to rotate even if the version is taken back.
          throw partlyDone(failure, id, { ...olds, secretVersion: UNCONFIRMED_VERSION });
        },
      );
      rememberRotation(news.domainUrl, news.clientId, clientSecret);
    }
    if (olds.secretRefused && clientSecret !== olds.clientSecret) {
      const message = `The app ${quote(news.clientId)} has a new secret, so connections that hold the old one stay refused.`;
      host.log(
        `warning: ${formatFinding(warning("connections-end", message, "Give the workloads their new connections."))}`,
      );
    }
    return { outs: { ...news, clientSecret, repairs } };
  }

  return {
    async diff(_id, olds, news) {
      const changed = changedInputs<AppControlInputs>(olds, news, [...OUTPUTS, "appSecret", "resume"]);
      const needsRepair = olds.secretRefused === true || (news.resume === true && news.active);
      return {
        changes: changed.length > 0 || needsRepair || secretInForce(olds, news) !== olds.clientSecret,
        replaces: changed.filter((key) => key === "appId" || key === "domainUrl"),
      };
    },

    // Makes no request for a new app, so that nothing can come between it and the means to delete it.
    async create(inputs) {
      void checkTools();
      if (inputs.existing) await verify(inputs);
      const [id, outs] = [inputs.appId, { ...inputs, clientSecret: inputs.appSecret, repairs: 0 }];
      if (!inputs.resume) return { id, outs };
      // The secret of an earlier rotation went with the control that was deleted.
      const inDoubt = { ...outs, secretRefused: true };
      const repaired = await update(id, inDoubt, inputs).catch((failure) => {
        throw partlyDone(failure, id, inDoubt);
      });
      return { id, ...repaired };
    },

    async read(id, props) {
      if (!props) return {};
      const app = await findApp(storedAdmin(host, props.domainUrl, adminOf(props, props.clientSecret)), props.appId);
      if (!app) return {};
      const active = app.active === true;
      const refused = active ? await isSecretRefused(props.domainUrl, props, waitingIn(host)) : props.secretRefused;
      const state = { ...props, active, secretRefused: refused || undefined };
      if (refused) {
        const next = props.existing ? "Give the new one in exchangeApp.existing." : "`pulumi up` repairs that.";
        host.log(`warning: The secret of the app ${quote(props.clientId)} was changed outside this stack. ${next}`);
      }
      if (!active) host.log(`warning: ${formatFinding(switchedOff("app", props.clientId))}`);
      return { id, props: state, inputs: omit(state, OUTPUTS) };
    },

    update,

    async delete(_id, props) {
      if (props.existing) return;
      const scim = storedAdmin(host, props.domainUrl, adminOf(props, props.clientSecret));
      const failure = await attempt(beginDeletion(scim, props.appId));
      // An app that switches itself off loses its access in the act, be it in this run or in one that was cut short.
      // Should it be on all the same, the domain refuses its deletion, which comes next.
      const lockedItselfOut = props.admin.clientId === props.clientId && isInvalidClient(failure?.cause);
      if (failure && !lockedItselfOut) throw failure;
    },
  };
}
