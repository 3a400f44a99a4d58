//! The company's tables, and which teams may read them.

use serde_json::{Value, json};

use super::people::Team::{self, Analysts, Finance, Growth, People, Platform, Science, Support};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Technology {
    Snowflake,
    Databricks,
    Trino,
}

use Technology::{Databricks, Snowflake, Trino};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Table {
    pub technology: Technology,
    pub object: &'static str,
    /// Its name in the registry. A table without one is not registered.
    pub title: Option<&'static str>,
    pub readers: &'static [Team],
    /// A key, a column to group by, then the others.
    pub columns: &'static [&'static str],
}

const fn table(
    technology: Technology,
    object: &'static str,
    title: &'static str,
    readers: &'static [Team],
    columns: &'static [&'static str],
) -> Table {
    Table {
        technology,
        object,
        title: Some(title),
        readers,
        columns,
    }
}

#[rustfmt::skip]
pub(super) const SALARIES: Table = table(Snowflake, "hr.payroll.salaries", "Salaries", &[People],
    &["employee_id", "department", "salary", "bonus", "iban", "grade"]);
#[rustfmt::skip]
pub(super) const CUSTOMERS: Table = table(Trino, "lake.crm.customers", "Customers", &[Analysts, Growth, Support],
    &["customer_id", "country", "email", "phone", "segment", "postcode"]);
#[rustfmt::skip]
pub(super) const PAYMENTS: Table = table(Snowflake, "finance.billing.payments", "Card payments", &[Finance],
    &["payment_id", "currency", "amount", "card_number", "processor"]);
#[rustfmt::skip]
pub(super) const FEATURES: Table = table(Databricks, "main.ml.customer_features", "Customer features", &[Science, Growth],
    &["customer_id", "segment", "churn_score", "birth_date", "lifetime_value"]);

/// The most read come first.
#[rustfmt::skip]
pub(super) const TABLES: [Table; 15] = [
    table(Snowflake, "sales.core.orders", "Orders", &[Analysts, Finance, Growth, Support, Platform],
        &["order_id", "channel", "customer_id", "amount", "discount", "status"]),
    table(Databricks, "main.web.sessions", "Web sessions", &[Analysts, Growth, Science, Platform],
        &["session_id", "device", "ip_address", "landing_page", "referrer"]),
    CUSTOMERS,
    table(Snowflake, "finance.billing.invoices", "Invoices", &[Finance, Analysts],
        &["invoice_id", "currency", "amount", "due_date", "billing_address"]),
    table(Trino, "lake.catalog.products", "Products", &[Analysts, Growth, Science, Support, Platform],
        &["sku", "category", "title", "list_price", "supplier"]),
    FEATURES,
    table(Snowflake, "hr.core.employees", "Employees", &[People, Finance],
        &["employee_id", "department", "email", "birth_date", "national_id", "office"]),
    table(Databricks, "main.supply.inventory", "Inventory", &[Analysts, Finance, Science, Platform],
        &["sku", "depot", "on_hand", "reserved", "reorder_level"]),
    table(Trino, "lake.support.tickets", "Support tickets", &[Support, Science],
        &["ticket_id", "priority", "email", "subject", "resolution"]),
    SALARIES,
    PAYMENTS,
    table(Snowflake, "marketing.core.campaigns", "Campaigns", &[Growth, Analysts],
        &["campaign_id", "channel", "spend", "clicks", "conversions"]),
    table(Databricks, "main.supply.shipments", "Shipments", &[Support, Analysts, Science],
        &["shipment_id", "carrier", "delivery_address", "weight", "status"]),
    Table { technology: Databricks, object: "main.scratch.experiments", title: None, readers: &[Science],
        columns: &["run_id", "model", "accuracy", "notes"] },
    Table { technology: Trino, object: "lake.ops.job_runs", title: None, readers: &[Platform],
        columns: &["run_id", "job", "status", "seconds"] },
];

/// A column's tag and sensitivity.
fn classification(column: &str) -> Option<(&'static str, &'static str)> {
    Some(match column {
        "salary" | "bonus" | "iban" => ("PII.Financial", "HIGHLY_SENSITIVE"),
        "card_number" => ("PCI", "HIGHLY_SENSITIVE"),
        "national_id" => ("PII.Identity", "HIGHLY_SENSITIVE"),
        "birth_date" => ("PII.Identity", "SENSITIVE"),
        "email" | "phone" => ("PII.Contact", "SENSITIVE"),
        "postcode" | "ip_address" | "billing_address" | "delivery_address" => {
            ("PII.Location", "SENSITIVE")
        }
        _ => return None,
    })
}

pub(super) fn is_masked(column: &str) -> bool {
    matches!(column, "iban" | "card_number" | "national_id" | "phone")
}

impl Table {
    /// The database, the schema and the table.
    pub fn parts(&self) -> [&'static str; 3] {
        let mut parts = self.object.split('.');
        [(); 3].map(|()| parts.next().unwrap_or_default())
    }

    fn technology_name(&self) -> &'static str {
        match self.technology {
            Snowflake => "SNOWFLAKE",
            Databricks => "DATABRICKS",
            Trino => "STARBURST_TRINO",
        }
    }

    pub fn as_resource(&self) -> Value {
        let name = self.title.unwrap_or(self.object);
        json!({"type": "DATASOURCE", "id": self.object, "name": name, "technology": self.technology_name()})
    }

    pub fn registry_entry(&self) -> Option<Value> {
        let column = |name: &&str| match classification(name) {
            Some((tag, score)) => json!({"name": name, "tags": [tag], "sensitivity": score}),
            None => json!({"name": name, "sensitivity": "NONSENSITIVE"}),
        };
        let teams: Vec<String> = self.readers.iter().map(|team| team.name()).collect();
        let is_restricted = matches!(self.parts()[0], "hr" | "finance");
        Some(json!({
            "technology": self.technology_name(),
            "object": self.object,
            "name": self.title?,
            "tags": Vec::from_iter(is_restricted.then_some("Confidential")),
            "sensitivity": if is_restricted { "SENSITIVE" } else { "NONSENSITIVE" },
            "columns": self.columns.iter().map(column).collect::<Vec<_>>(),
            "policies": [{
                "name": "Access by team", "type": "SUBSCRIPTION", "global": true,
                "subscriptionPolicyType": "ENTITLEMENTS",
                "rules": [{"expression": format!("member of {}", teams.join(" or "))}],
            }],
        }))
    }
}
