//! Snowflake's functions that are given a table's name, or a query, in a string.

use crate::access::{Gap, Kind};
use crate::binder::Binder;
use crate::cursor::is_among;
use crate::dialect::Dialect;

/// They sample all the columns.
const READERS: &str = "EXTRACT_SEMANTIC_CATEGORIES SYSTEM$CLASSIFY";

/// They tell about a table, but read no rows.
const DESCRIBERS: &str = "SYSTEM$CLUSTERING_INFORMATION SYSTEM$CLUSTERING_DEPTH SYSTEM$CLUSTERING_RATIO \
    SYSTEM$ESTIMATE_AUTOMATIC_CLUSTERING_COSTS SYSTEM$ESTIMATE_SEARCH_OPTIMIZATION_COSTS \
    SYSTEM$STREAM_HAS_DATA SYSTEM$LAST_CHANGE_COMMIT_TIME SYSTEM$GET_CLASSIFICATION_RESULT";

impl Binder<'_> {
    /// `literal` gives the argument at an index, if it is a string.
    pub fn named_in_string(
        &mut self,
        function: &str,
        mut literal: impl FnMut(usize) -> Option<String>,
    ) {
        if self.dialect != Dialect::Snowflake {
            return;
        }
        let has_kind = is_among(function, "GET_DDL SYSTEM$REFERENCE");
        let is_query = is_among(function, "SYSTEM$QUERY_REFERENCE");
        let is_reader = is_among(function, READERS);
        let is_table = |kind: String| is_among(&kind, "TABLE VIEW DYNAMIC_TABLE MATERIALIZED_VIEW");
        if !(has_kind || is_query || is_reader || is_among(function, DESCRIBERS))
            || (has_kind && !literal(0).is_none_or(is_table))
        {
            return;
        }
        let Some(text) = literal(usize::from(has_kind)) else {
            return self.gap(Gap::RunTime);
        };
        if is_query {
            return self.nested_script(&text);
        }
        match self.name_in(&text) {
            Some(name) if is_reader => self.read_whole(Kind::Table, &name),
            Some(name) => drop(self.object(Kind::Table, &name)),
            None => {}
        }
    }
}
