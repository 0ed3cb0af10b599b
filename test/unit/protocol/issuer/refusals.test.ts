import assert from "node:assert/strict";
import { test } from "node:test";
import { HttpError } from "../../../../protocol/http/http.ts";
import { explainIssuerRefusal, issuerCondition } from "../../../../protocol/issuer/refusals.ts";

const CASES = [
  ["AADSTS70025: The client has no configured federated identity credentials.", /has no federated/, "replication"],
  ["AADSTS700213: No matching federated identity record found.", /No federated credential/, "replication"],
  ["AADSTS700211: No matching federated identity record found.", /another issuer.*federatedCredential\.issuer/],
  ["AADSTS700212: No matching federated identity record found.", /another audience.*federatedCredential\.audience/],
  ["AADSTS7002138: No matching federated identity record found.", /lower case.*federatedCredential\.subject/],
  ["invalid_request: Identity not found", /managed identity.*AKS.*federatedCredential/],
];

for (const [words, explanation, waitFor] of CASES) {
  test(`"${words.split(":")[0]}" has its cause, and is ${waitFor ? "" : "not "}waited out`, () => {
    const failure = new HttpError("It answered.", { words, status: 400, fromService: true, transient: false });
    const { message, fix } = explainIssuerRefusal(failure).finding;
    assert.match(`${message} ${fix}`, explanation);
    assert.equal(issuerCondition(failure), waitFor);
  });
}
