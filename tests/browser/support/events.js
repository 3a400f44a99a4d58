// Events for the tests to send.

/** @param {number} hours */
export const hoursAgo = (hours) => new Date(Date.now() - hours * 3_600_000).toISOString();

/** @param {string} name */
const actor = (name) => ({ type: "USER_ACTOR", id: `${name.toLowerCase()}@example.com`, name });

/**
 * @param {{ id: string, user?: string, table?: string, status?: string, at?: string, sql?: string }} facts
 * A query of `Salaries` reads a highly sensitive column. Any other reads nothing sensitive.
 */
export function query({ id, user = "Ada", table = "Orders", status = "SUCCESS", at = hoursAgo(2), sql }) {
  const [name, score, tags] =
    table === "Salaries" ? ["SALARY", "HIGHLY_SENSITIVE", [{ name: "PII" }]] : ["AMOUNT", "NONSENSITIVE", []];
  const object = `MAIN.${table.toUpperCase()}`;
  return {
    id,
    action: "QUERY",
    actionStatus: status,
    actionStatusReason: status === "UNAUTHORIZED" ? "Insufficient privileges" : undefined,
    actor: actor(user),
    targetType: "DATASOURCE",
    targets: [{ type: "DATASOURCE", id: object, name: table, technology: "SNOWFLAKE" }],
    eventTimestamp: at,
    auditPayload: {
      type: "QueryAuditPayload",
      query: sql ?? `select ${name} from ${object}`,
      technologyContext: { type: "SnowflakeContext", warehouseName: "REPORTING" },
      objectsAccessed: [
        { name: object, type: "TABLE", columns: [{ name, tags, securityProfile: { sensitivity: { score } } }] },
      ],
      accessControls: {
        entitlements: { groups: ["analysts"] },
        policySet: [{ type: "DATA", dataPolicyType: "MASKING", name: "Mask pay", object, columns: [name] }],
      },
    },
  };
}

/**
 * @param {string} type
 * @param {object} more
 */
export function change(type, more) {
  const envelope = { action: "UPDATE", actionStatus: "SUCCESS", actor: actor("Ada"), targetType: "GROUP" };
  return { ...envelope, eventTimestamp: hoursAgo(2), auditPayload: { type: `${type}AuditPayload` }, ...more };
}

/** Six queries today, newest first, and one three days ago. */
export const WEEK = [
  query({ id: "1", at: hoursAgo(2), user: "Bo", table: "Salaries", status: "UNAUTHORIZED" }),
  query({ id: "2", at: hoursAgo(3), table: "Salaries" }),
  query({ id: "3", at: hoursAgo(4) }),
  query({ id: "4", at: hoursAgo(5) }),
  query({ id: "5", at: hoursAgo(6), status: "FAILURE" }),
  query({ id: "6", at: hoursAgo(7), user: "Bo" }),
  query({ id: "7", at: hoursAgo(72), user: "Cy", table: "Salaries" }),
];
