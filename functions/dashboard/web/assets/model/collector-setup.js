// What a platform must be told before a collector can read it, and what the collector then costs.

/** @typedef {{ before: string, sql: string, after: string }} Setup */

/**
 * @param {string} type
 * @param {Record<string, string | undefined>} source As far as it has been typed.
 * @param {string[]} also
 * @returns {Setup}
 */
export function setupFor(type, source, also) {
  return type === "snowflake" ? snowflake(source, also) : databricks(source, also);
}

/** @type {(source: Record<string, string | undefined>, also: string[]) => Setup} */
function snowflake(source, also) {
  /** @type {(typed: string | undefined, usual: string) => string} */
  const name = (typed = "", usual) =>
    /^([a-z_][\w$]*|"([^"]|"")+"|)$/i.test(typed) ? typed || usual : `"${typed.replaceAll('"', '""')}"`;
  const [user, role] = [name(source.user, "uam"), name(source.role, "uam_audit")];
  const warehouse = name(source.warehouse, "uam_audit");
  const grant = (/** @type {string} */ viewer) => `GRANT DATABASE ROLE SNOWFLAKE.${viewer}_VIEWER TO ROLE ${role};`;
  const lines = [
    `CREATE ROLE IF NOT EXISTS ${role};`,
    grant("GOVERNANCE"),
    also.includes("catalog") && grant("OBJECT"),
    (also.includes("users") || also.includes("logins")) && grant("SECURITY"),
    `CREATE WAREHOUSE IF NOT EXISTS ${warehouse} WAREHOUSE_SIZE = XSMALL AUTO_SUSPEND = 60 AUTO_RESUME = TRUE INITIALLY_SUSPENDED = TRUE;`,
    `GRANT USAGE ON WAREHOUSE ${warehouse} TO ROLE ${role};`,
    `CREATE USER IF NOT EXISTS ${user} TYPE = SERVICE DEFAULT_ROLE = ${role} RSA_PUBLIC_KEY = 'PUBLIC_KEY';`,
    `GRANT ROLE ${role} TO USER ${user};`,
  ];
  return {
    before:
      "Make a key with `openssl genpkey -algorithm RSA -out uam.p8`. Then run this as `ACCOUNTADMIN`, with what " +
      "`openssl pkey -in uam.p8 -pubout` prints between its first and last lines as the public key.",
    sql: lines.filter(Boolean).join("\n"),
    after: "The role can read the account's history and metadata, but nothing in your tables.",
  };
}

/** @type {(source: Record<string, string | undefined>, also: string[]) => Setup} */
function databricks(source, also) {
  const grants = [
    "USE CATALOG ON CATALOG system",
    "USE SCHEMA ON SCHEMA system.query",
    "USE SCHEMA ON SCHEMA system.access",
    "SELECT ON TABLE system.query.history",
    ...["table_lineage", "column_lineage", "audit"].map((table) => `SELECT ON TABLE system.access.${table}`),
    ...(also.includes("catalog")
      ? ["USE SCHEMA, SELECT ON SCHEMA system.information_schema", "BROWSE ON CATALOG each_catalog"]
      : []),
  ];
  const principal = (source.clientId ?? "APPLICATION_ID").replaceAll("`", "``");
  const admins = " To see users' groups it must also be in the workspace's group `admins`, which can do far more.";
  return {
    before: "Make a service principal that can use a SQL warehouse. Then run this as a metastore admin.",
    sql: grants.map((grant) => `GRANT ${grant} TO \`${principal}\`;`).join("\n"),
    after: `Add it to the group \`databricks_pii_access\`, or query text is hidden.${also.includes("users") ? admins : ""}`,
  };
}

/**
 * The same sum as the service's `warehouseHoursPerMonth`, for a collector that is not saved yet.
 * @param {string} type
 * @param {number} intervalMinutes
 */
export function warehouseHours(type, intervalMinutes) {
  const awakeMinutes = type === "snowflake" ? 2 : 6;
  return (720 * Math.min(intervalMinutes, awakeMinutes)) / intervalMinutes;
}
