import { closest, distance } from "fastest-levenshtein";

// The common ones. Oracle keeps adding types and publishes no list, so one that is missing here may well exist.
const KNOWN = `
  all-resources authentication-policies compartments domains dynamic-groups groups identity-providers network-sources
  policies tag-defaults tag-namespaces tenancies users audit-events announcements quota usage-budgets usage-report
  usage-reports work-requests object-family buckets objects objectstorage-namespaces
  instance-family instances instance-images instance-pools instance-configurations instance-console-connection
  instance-agent-command-family instance-agent-plugins console-histories compute-management-family
  volume-family volumes volume-attachments volume-backups volume-groups boot-volume-backups backup-policies
  file-family file-systems mount-targets export-sets
  virtual-network-family vcns subnets vnics vnic-attachments route-tables security-lists network-security-groups
  private-ips public-ips internet-gateways nat-gateways service-gateways local-peering-gateways drgs
  load-balancers network-load-balancers dns dns-zones dns-records dns-views
  cluster-family clusters cluster-node-pools cluster-work-requests repos compute-container-family compute-containers
  functions-family fn-app fn-function fn-invocation api-gateway-family api-gateways api-deployments
  vaults keys key-delegate key-family secret-family secrets secret-bundles secret-versions
  leaf-certificate-family leaf-certificates certificate-authority-family bastion-family bastion bastion-session
  database-family databases db-systems db-homes db-nodes db-backups backups vmclusters autonomous-database-family
  autonomous-databases autonomous-backups mysql-family nosql-family nosql-tables nosql-rows
  metrics alarms logging-family log-groups log-content ons-family ons-topics ons-subscriptions cloudevents-rules
  stream-family streams stream-pools stream-push stream-pull queues queue-push queue-pull serviceconnectors
  email-family orm-family orm-stacks orm-jobs devops-family generic-artifacts artifact-repositories
  data-science-family generative-ai-family cloud-guard-family cloud-shell
  osms-family osmh-family opsi-family vss-family waf-family waas-family waa-family ocvs-family
`
  .trim()
  .split(/\s+/);

/** The known type that this one is nearly, and is not. */
export function typeMeantBy(type: string): string | undefined {
  if (KNOWN.includes(type)) return undefined;
  const nearest = closest(type, KNOWN);
  // Many services differ in a short first word alone, as ons-family and oda-family do.
  const [own = "", other = ""] = [type, nearest].map((name) => name.split("-")[0]);
  if (own !== other && Math.max(own.length, other.length) <= 4 && type.includes("-")) return undefined;
  return distance(type, nearest) <= (type.length >= 7 ? 2 : type.length >= 3 ? 1 : 0) ? nearest : undefined;
}
