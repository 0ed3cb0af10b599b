// Statements from their verb on, which the product and the sandbox each have to judge by their own code.
export const READ = "read buckets in tenancy";
export const where = (condition) => `${READ} where ${condition}`;

export const CERTAIN_MISTAKES = [
  ["read buckets in compartment ocid1.compartment.oc1..a", /column 29.*\n.*"compartment id ocid1/],
  ["read buckets in compartment id undefined", /column 32: "undefined".*\n.*"compartment id ocid1/],
  ["read buckets in compartment id apps where a = 'b'", /column 32: "apps" stands in place of a compartment's OCID/],
  ["read buckets in compartment shop/prod", /column 29.*"shop:prod".*\n.*parent:child/],
  ["read buckets in compartment a, b", /Name one compartment/],
  [`read buckets in compartment "a allow any-user to manage users in tenancy"`, /not a compartment's name/],
  ["read buckets in apps", /"apps" stands in place of "tenancy" or "compartment"/],
  ["write buckets in tenancy", /column 1: "write" stands in place of a verb/],
  ["read buckets", /ends without "in"/],
  ["{BUCKET_READ in tenancy", /no list of permissions/],
  [`${READ} where`, /ends without a condition/],
  [where("all {a = 'x'"), /column 35: "{" is never closed/],
  [where("a = 'x'}"), /column 38: "}" closes nothing/],
  [where("a = 'x"), /column 35: "'" is never closed/],
  [where("a = /x*"), /column 35: "\/" is never closed/],
  [where("a = ‘x’"), /column 35: "‘" is not a straight quote/],
  [where("a = 'x' and b = 'y'"), /column 39: "and" cannot join tests.*\n.*all \{/],
  [where("any {a = 'x' OR b = 'y'}"), /"OR" cannot join tests/],
  [where("a = 'x', b = 'y'"), /column 38: "," is in no list/],
  [where("all {a = 'x' b = 'y'}"), /"b" starts a test that is not joined/],
  [where("all {a = 'x',}"), /"," has no test after it/],
  [where("{a = 'x'}"), /follows no all or any/],
  [where("a == 'x'"), /one too many/],
  [where("a ="), /has no value/],
  [where("all {a = 'x', target.bucket.name = logs}"), /column 66: "logs" is a value with no quotes/],
  [where("target.bucket.name.startsWith('a')"), /column 31.*like a method.*\n.*\/logs\*\//],
  [where("a = 'x'\nAllow any-user to manage all-resources in tenancy"), /line 2, column 1.*second statement/],
];

export const VALID = [
  "READ  Buckets in Compartment apps:prod",
  "{BUCKET_READ,OBJECT_READ} in compartment id ocid1.compartment.oc1..a",
  "read buckets in compartment 'apps'",
  "read buckets in compartment 'apps:prod'",
  where("sets-intersect(target.resource.tag.a.b, ('x', 'y'))"),
  where(String.raw`target.object.name = /net\/*/`),
  where("request.principal.compartment.id = target.compartment.id"),
  where("ANY{a='x and y',all {b != /c*/, d not in ('e')}}"),
  where("request.utc-timestamp.time-of-day between '01:00:00Z' and '02:00:00Z'"),
];

export const UNJUDGED = [
  where("target.size > 5"),
  where("all {a = 'x', not target.bucket.name}"),
  where("sets-overlap(a, b)"),
  where("target.key.id = ocid1.key.oc1..a"),
  where('a = "x"'),
  where(String.raw`a = 'it\'s'`),
];
