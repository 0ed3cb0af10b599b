"""Reads a connection, and uses it with Oracle's own SDK: gets a UPST, and signs a request with it."""

import base64
import json
import sys
from urllib.parse import urlencode
from urllib.request import urlopen

import oci

connection = json.load(sys.stdin)
source, exchange = connection["token"], connection["exchange"]


def jwt():
    form = {"grant_type": "client_credentials", "client_id": source["clientId"], "client_secret": source["clientSecret"]}
    with urlopen(source["url"], urlencode(form).encode()) as reply:
        return json.load(reply)["access_token"]


signer = oci.auth.signers.TokenExchangeSigner(jwt, connection["domainUrl"], exchange["clientId"], exchange["clientSecret"])
storage = oci.object_storage.ObjectStorageClient({}, signer=signer, service_endpoint=connection["objectStorageUrl"])
claims = json.loads(base64.urlsafe_b64decode(signer.get_security_token().split(".")[1] + "=="))
print(json.dumps({"user": claims["sub"], "namespace": storage.get_namespace().data}))
