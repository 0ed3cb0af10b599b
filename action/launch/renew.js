import process from "node:process";
import { action } from "../../dist/oci-wif.mjs";

await action.renew(process.argv[2]);
