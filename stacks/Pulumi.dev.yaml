# yaml-language-server: $schema=config.schema.json
#
# The dev stack. Replace each CHANGEME, check the result with `npm run preview`, then run `pulumi up --stack dev`.
# docs/environments.md explains this file.
config:
  # The deployer signs in as the OCI provider always does: by ~/.oci/config, OCI_* variables or more oci: keys.
  oci:region: CHANGEME
  # Keycloak's provider also needs a secret: pulumi config set --secret keycloak:clientSecret
  keycloak:url: https://sso.CHANGEME.com
  keycloak:clientId: CHANGEME
  # In seconds. Making a realm can take longer than the default of 5.
  keycloak:clientTimeout: 120
  pulumi-oci-wif:federations:
    # Names of federations and workloads are part of their resources' names: to rename one, set its createdAs.
    services:
      # This goes into the tenancy's Default identity domain. For another, add domain: { name: ... }.
      issuer:
        kind: keycloak
        # The public URL, from which OCI fetches the realm's keys.
        url: https://sso.CHANGEME.com
        # The stack makes this realm. Add `existing: true` to use one that is there.
        realm: oci-dev
      workloads:
        # Each gets a Keycloak client and a service user, which only that client's service account can become.
        reports:
          # OCI policy statements, without "Allow group ... to".
          allow:
            - read objects in tenancy where target.bucket.name = 'dev-reports'
    # A second federation in the same domain uses the same exchange app.
    ci:
      issuer:
        kind: github
      # OCI allows one trust per issuer in a domain, and the prod stack needs GitHub's too.
      trust:
        shared: true
      workloads:
        deploy:
          # owner@id/name@id, or owner/name for a repository whose tokens carry no ids.
          repository: CHANGEME/CHANGEME
          # Only jobs that run in this GitHub environment.
          environment: dev
          allow:
            - manage objects in tenancy where target.bucket.name = 'dev-releases'
