name: Sign in to OCI
description: Signs the job in to Oracle Cloud with its OIDC token, and keeps it signed in until the job ends.
branding: { icon: log-in, color: red }

inputs:
  connection:
    description: >-
      One workload's connection, or all that `pulumi stack output connections --json --show-secrets` prints. Keep it in
      a secret.
    required: true
  workload:
    description: Which connection to use, if there are several. Its name, or federation.name.
  region:
    description: The region to work in, such as eu-frankfurt-1, if not the connection's.
  profile:
    description: A name under which to add this session to the job's OCI config. An earlier sign-in stays the default.

outputs:
  config-file:
    description: The path of the job's OCI config file. The workload's profile is DEFAULT, or the input `profile`.
  principal:
    description: The OCID of the user that the job now is, or the subject of a resource principal's token.
  expires-at:
    description: When the first token expires, in ISO 8601. It is renewed before then.

runs:
  using: node24
  main: action/launch/main.js
  post: action/launch/post.js
