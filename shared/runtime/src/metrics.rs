//! CloudWatch's embedded metric format: a metric is a log line, so it costs no call.

use serde_json::{Value, json};

/// Where metrics go. The default drops them.
#[derive(Debug, Clone, Default)]
pub struct Metrics {
    table: Option<String>,
}

impl Metrics {
    /// Metrics of a deployed function, with its table's name as their dimension.
    pub fn from_env() -> Self {
        let table = std::env::var("UAM_TABLE").ok();
        Self { table }
    }

    /// `about` (a tenant, an export) is searchable in the log line without being a billed dimension.
    pub fn record(&self, values: &[(&str, f64)], about: &[(&str, &str)]) {
        if let Some(table) = &self.table {
            println!("{}", line(table, jiff::Timestamp::now(), values, about));
        }
    }
}

fn line(table: &str, at: jiff::Timestamp, values: &[(&str, f64)], about: &[(&str, &str)]) -> Value {
    let names: Vec<_> = values
        .iter()
        .map(|(name, _)| json!({"Name": name}))
        .collect();
    let mut line = json!({
        "_aws": {
            "Timestamp": at.as_millisecond(),
            "CloudWatchMetrics": [{"Namespace": "UAM", "Dimensions": [["Table"]], "Metrics": names}],
        },
        "Table": table,
    });
    for (name, value) in values {
        line[name] = json!(value);
    }
    for (name, text) in about {
        line[name] = json!(text);
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_declares_its_metrics_and_holds_their_values() {
        let at = jiff::Timestamp::from_second(7).unwrap();
        let line = line("t", at, &[("ExportFailures", 1.0)], &[("tenant", "acme")]);
        let declared = json!([{
            "Namespace": "UAM", "Dimensions": [["Table"]], "Metrics": [{"Name": "ExportFailures"}],
        }]);
        let expected = json!({
            "_aws": {"Timestamp": 7000, "CloudWatchMetrics": declared},
            "Table": "t", "ExportFailures": 1.0, "tenant": "acme",
        });
        assert_eq!(line, expected);
    }
}
