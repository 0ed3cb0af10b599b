// What the shims in Pulumi state load. This module's path and these names are a stored format.
import type { dynamic } from "@pulumi/pulumi";
import { appControlProvider } from "./app-control.ts";
import { exchangeCheckProvider } from "./exchange-check.ts";
import { hosted, processHost } from "./host.ts";
import { membershipsProvider } from "./memberships.ts";
import { publishedKeysProvider } from "./published-keys.ts";
import { refusalProvider } from "./refusal.ts";
import { trustProvider } from "./trust.ts";

const host = processHost();

export const trust: dynamic.ResourceProvider = hosted(host, trustProvider(host));
export const appControl: dynamic.ResourceProvider = hosted(host, appControlProvider(host));
export const exchangeCheck: dynamic.ResourceProvider = hosted(host, exchangeCheckProvider(host));
export const memberships: dynamic.ResourceProvider = hosted(host, membershipsProvider(host));
export const publishedKeys: dynamic.ResourceProvider = hosted(host, publishedKeysProvider(host));
export const refusal: dynamic.ResourceProvider = hosted(host, refusalProvider());
