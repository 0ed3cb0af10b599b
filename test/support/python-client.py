"""A long-running client on Oracle's Python SDK, signed in as docs/cli.md says. It reads and prints as the Go one does."""

import os
import sys

import oci

if sys.argv[1] == "resource":
    signer = oci.auth.signers.get_resource_principals_signer()
else:
    profile = oci.config.from_file(os.environ["OCI_CONFIG_FILE"])
    signer = oci.auth.signers.EphemeralResourcePrincipalSigner(
        profile["security_token_file"], profile["key_file"], region=profile["region"]
    )

for url in sys.stdin:
    endpoint = url.strip().removesuffix("/n")
    storage = oci.object_storage.ObjectStorageClient({}, signer=signer, service_endpoint=endpoint)
    print(storage.get_namespace(retry_strategy=oci.retry.NoneRetryStrategy()).status, signer.api_key, flush=True)
