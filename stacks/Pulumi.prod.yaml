# yaml-language-server: $schema=config.schema.json
#
# The prod stack. Replace each CHANGEME, check the result with `npm run preview`, then run `pulumi up --stack prod`.
# docs/environments.md explains this file.
config:
  # The deployer signs in as the OCI provider always does: by ~/.oci/config, OCI_* variables or more oci: keys.
  oci:region: CHANGEME
  # Entra ID's provider signs in by `az login` or ARM_* variables.
  azuread:tenantId: CHANGEME
  pulumi-oci-wif:federations:
    # Names of federations and workloads are part of their resources' names: renaming one replaces those.
    services:
      # This goes into the tenancy's Default identity domain. For another, add domain: { name: ... }.
      issuer:
        kind: entra
      workloads:
        # Each gets an Entra app and a service user, which only that app can become.
        reports:
          # Change this to rotate the app's secret. The secretExpiresAt output says when that is due.
          secretVersion: 1
          # OCI policy statements, without "Allow group ... to".
          allow:
            - read objects in tenancy where target.bucket.name = 'prod-reports'
    # A second federation in the same domain uses the same exchange app.
    ci:
      issuer:
        kind: github
      # OCI allows one trust per issuer in a domain, and the dev stack needs GitHub's too.
      trust:
        shared: true
      workloads:
        deploy:
          # owner@id/name@id, or owner/name for a repository whose tokens carry no ids.
          repository: CHANGEME/CHANGEME
          # Only jobs that run in this GitHub environment. Give it required reviewers.
          environment: prod
          allow:
            - manage objects in tenancy where target.bucket.name = 'prod-releases'
