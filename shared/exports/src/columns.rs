//! The columns that readers find in an export, and the folders that would hide them.

use crate::settings::Format;

/// The encoder's tests keep this equal to what it writes.
pub const PARQUET_COLUMNS: &str = "id event_type category event_timestamp received_timestamp \
    tenant_id action action_status action_status_reason actor_type actor_id actor_name actor_ip \
    session_id request_id target_type target_ids targets related_resources technology query_id \
    query_text duration_seconds rows_produced error_code sensitivity objects_accessed \
    columns_accessed tags_accessed event";

/// The envelope, then what DuckDB and the Athena template call a whole line.
const NDJSON_COLUMNS: &str = "id type tenantId action actionStatus actionStatusReason actor \
    actorIp userAgent sessionId requestId targetType targets relatedResources auditPayload \
    eventTimestamp receivedTimestamp customerId modifiedResourceType version json event";

/// A warning for each folder that Hive partitioning would take for a column that exists already.
pub(crate) fn hidden_by(path: &str, format: Format) -> Vec<String> {
    let in_files = match format {
        Format::Ndjson => NDJSON_COLUMNS,
        Format::Parquet => PARQUET_COLUMNS,
    };
    let mut columns: Vec<_> = in_files.split(' ').chain(["dt"]).collect();
    let mut warnings = Vec::new();
    for folder in path.split('/') {
        let Some((name, _)) = folder.split_once('=') else {
            continue;
        };
        match columns.iter().find(|it| it.eq_ignore_ascii_case(name)) {
            Some(column) => warnings.push(format!(
                "the folder `{folder}` in the path hides the column `{column}` from readers that \
                 use Hive partitioning; turn that off, or create an export with another path"
            )),
            None => columns.push(name),
        }
    }
    warnings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_folder_named_like_a_column_hides_it() {
        for (path, format, expected) in [
            ("logs/Tenant_ID=a=b/dt=", Format::Parquet, "tenant_id dt"),
            ("tenantid=a/tenant_id=a/DT=1", Format::Ndjson, "tenantId dt"),
            ("env=prod/action/x=id", Format::Parquet, ""),
            ("env=prod/env=test", Format::Ndjson, "env"),
        ] {
            let warnings = hidden_by(path, format);
            let columns = warnings.iter().filter_map(|it| it.split('`').nth(3));
            assert_eq!(Vec::from_iter(columns).join(" "), expected, "{path}");
        }
    }
}
