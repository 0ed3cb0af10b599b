const SUBJECT = String.raw`any-user|any-group|(?:group|dynamic-group|service)\s+\S.*?`;
const ACTION = String.raw`(?:inspect|read|use|manage)\s+[\w-]+|\{[\w\s,]+\}`;
const PLACE = String.raw`tenancy|compartment\s+(?:id\s+(ocid1\.[\w.-]+)|(?!ocid1\.|id\s)([\w.:'"-]+))`;
// Assumed: a statement's group and resource type need not exist.
const STATEMENT = new RegExp(
  String.raw`^allow\s+(${SUBJECT})\s+to\s+(${ACTION})\s+in\s+(?:${PLACE})(?:\s+where\s+(\S.*))?$`,
  "is",
);

const VALUE = /'[^']*'|"[^"]*"|(?<=[=(,]\s*)\/(?:\\.|[^/\\])*\//gs;
const INNERMOST_BRACKETS = /\{[^{}()]*\}|\([^{}()]*\)/;
/** In a condition that has a § for each value. */
const MISTAKES = {
  strayQuote: /['"‘’“”`]/,
  joinedByWord: /(?<![\w.-])(?:and|or|allow|deny|endorse|admit|define)(?![\w.-])|[&|]/i,
  notJoined: /§\s*[\w.]+\s*!?=/,
  noValue: /=\s*(?:[=/]|(?:[a-z_][\w-]*\s*)?(?:$|[,}]))/i,
  noTest: /[{,]\s*(?:$|[,}])/,
  notAList: /(?<!\b(?:all|any)\s*)\{|\b(?:all|any)\s*\(/i,
  method: /\.\w+\s*\(/,
};

// Assumed: OCI takes a condition that has none of these mistakes, and a backslash escapes a quote.
function isMistaken(condition: string): boolean {
  let outline = condition
    .replaceAll("\\'", "")
    .replace(VALUE, "§")
    .replace(/\bbetween\s*§\s*and\s*§/gi, "= §");
  if (Object.values(MISTAKES).some((mistake) => mistake.test(outline))) return true;
  while (INNERMOST_BRACKETS.test(outline)) outline = outline.replace(INNERMOST_BRACKETS, "");
  return /[{}(),]/.test(outline);
}

export interface Statement {
  subject: string;
  /** A verb with a resource type, or a list of permissions. */
  action: string;
  /** One about the tenancy has neither. */
  compartment: { id?: string; path?: string };
  where: string | undefined;
}

/** Undefined for one that is malformed. */
export function partsOf(statement: unknown): Statement | undefined {
  const [, subject, action, id, path, where] = STATEMENT.exec(String(statement).trim()) ?? [];
  if (!subject || !action || (where && isMistaken(where))) return undefined;
  return { subject, action, compartment: { id, path: path?.replace(/['"]/g, "") }, where };
}
