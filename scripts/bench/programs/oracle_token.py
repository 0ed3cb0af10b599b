"""What `oci-wif token --connection FILE` does, with Oracle's signer."""

import json
import sys
from urllib.parse import urlencode
from urllib.request import urlopen

from oci.auth.signers import TokenExchangeSigner

with open(sys.argv[1], encoding="utf-8") as file:
    connection = json.load(file)
source, exchange = connection["token"], connection["exchange"]

form = {"grant_type": "client_credentials", "client_id": source["clientId"], "client_secret": source["clientSecret"]}
with urlopen(source["url"], urlencode(form).encode()) as reply:
    jwt = json.load(reply)["access_token"]

print(TokenExchangeSigner(jwt, connection["domainUrl"], exchange["clientId"], exchange["clientSecret"]).get_security_token())
