//! Completes what the platform reported from the query's text and its error message.
//!
//! It takes two steps, because the registry is read between them. [`infer`] finds the names.
//! [`Query::completed`] binds the text to their registered columns, and gives a copy of the query,
//! so that the facts behind its identity stay as they were reported.

use std::cmp::Reverse;

use uam_sql::{Access, Gap, Kind, Language, Name, Session};

use crate::enrich::Entries;
use crate::message;
use crate::name::{MAX_NAME_BYTES, Technology, composed};
use crate::naming::Names;
use crate::object::{self, Column, Object};
use crate::query::{Inference, Query, Status};

/// How many of a table's columns a `*` adds to an event, the most sensitive first.
const MAX_COLUMNS_FOR_STAR: usize = 200;

pub(crate) fn infer(query: &mut Query) {
    let access = query.analyze(&|_| Vec::new());
    let is_refused = query.status == Status::Unauthorized;
    let reason = query
        .details
        .reason
        .as_deref()
        .filter(|_| query.status != Status::Success);
    let refusal = reason.and_then(|it| message::refusal(query.technology, it, is_refused));
    let names = Names::new(query.technology, &access, &query.objects, refusal.as_ref());
    query.inference = Inference {
        access,
        names,
        refusal,
    };
}

impl Query {
    fn analyze(&self, catalog: uam_sql::Catalog) -> Access {
        let details = &self.details;
        let prepared = details
            .context
            .get("preparedQuery")
            .and_then(|it| it.as_str());
        let Some(text) = prepared.or(self.text.as_deref()) else {
            return Access::default();
        };
        let bounded = |name: &Option<String>| name.clone().filter(|it| it.len() <= MAX_NAME_BYTES);
        let session = Session {
            database: bounded(&details.database),
            schema: bounded(&details.schema),
        };
        let language = match details
            .context
            .get("queryLanguage")
            .and_then(|it| it.as_str())
        {
            Some(name) if name.eq_ignore_ascii_case("scala") => Language::Scala,
            Some(name) if !name.eq_ignore_ascii_case("sql") => Language::Python,
            _ => Language::Sql,
        };
        uam_sql::analyze(text, self.technology.dialect(), language, &session, catalog)
    }

    /// The query with all that can be inferred, and with the reasons why more may be missing.
    pub(crate) fn completed(&self, entries: &Entries) -> Self {
        let Inference {
            access,
            names,
            refusal,
        } = &self.inference;
        let catalog = |name: &Name| {
            let entry = entries.exactly(self.technology, &names.object(name).key(self.technology));
            entry.map(|it| it.column_names.clone()).unwrap_or_default()
        };
        let has_catalog = access
            .objects
            .iter()
            .any(|it| !catalog(&it.name).is_empty());
        let access = if has_catalog {
            self.analyze(&catalog)
        } else {
            access.clone()
        };

        let mut query = self.clone();
        for object in std::mem::take(&mut query.details.further_objects) {
            object::add(&mut query.objects, self.technology, object);
        }
        query.replace_placeholders(&access, names);
        // What a scan finds may be noise, and the platform's own list of reads is better.
        let is_listed = self.details.reads_are_listed && !self.details.objects_are_partial;
        let is_scanned = access.gaps.contains(&Gap::Scanned);
        let has_nameless_files = self
            .objects
            .values()
            .any(|it| it.parts.is_empty() && it.is_read)
            && access.objects.iter().all(|it| it.name.kind != Kind::Path);
        let mut has_added = false;
        for found in access
            .objects
            .iter()
            .filter(|it| it.is_modified || !(is_listed && is_scanned))
        {
            if found.name.kind == Kind::Table
                && has_nameless_files
                && !found.is_modified
                && names.object(&found.name).parts.len() == 1
            {
                query.mark_incomplete(
                    "a name in the text was taken for a temporary view of the files that were read",
                );
                continue;
            }
            has_added |= query.adopt(found, names, entries) && found.is_read;
        }
        if let Some(refusal) = refusal {
            query.add_refusal(refusal);
        }
        if self.details.objects_are_partial {
            query.mark_incomplete("the platform's list of objects is not whole");
        }
        if !is_listed || has_added {
            query.mark_gaps(&access, names, entries);
        }
        for gap in access.gaps.iter().filter(|it| self.outlasts_list(it)) {
            query.mark_incomplete(gap.to_string());
        }
        query
    }

    /// A platform's list has what its functions read, but not what is behind a procedure, an
    /// earlier result or a query that is passed on.
    fn outlasts_list(&self, gap: &Gap) -> bool {
        let Gap::Routine(name) = gap else {
            return *gap == Gap::CommentEnd;
        };
        !self.objects.values().any(|it| {
            it.kind.as_deref() == Some("FUNCTION")
                && it.parts.last().map(String::as_str) == name.rsplit('.').next()
        })
    }

    /// Gives whether the object is one that the platform did not report.
    fn adopt(&mut self, found: &uam_sql::Object, names: &Names, entries: &Entries) -> bool {
        let mut new = names.object(&found.name);
        (new.is_inferred, new.is_direct) = (true, Some(true));
        let mut key = new.key(self.technology);
        let entry = entries.exactly(self.technology, &key);
        // A stage can have the name of a table.
        if let Some(other) = self
            .objects
            .get(&key)
            .filter(|it| it.is_stage() != new.is_stage())
        {
            key.insert(0, if other.is_stage() { '#' } else { '@' });
        }
        let object = self.objects.entry(key).or_insert(new);
        object.is_read |= found.is_read;
        object.is_modified |= found.is_modified;

        // The platform knows better than the registry what whole rows consist of.
        let reported = || object.columns.values().filter(|it| !it.is_inferred);
        let knows_reads = self.details.reads_are_listed && reported().any(|it| it.is_read);
        let knows_writes = reported().any(|it| it.is_modified);
        object.all_columns |= found.all_columns && !knows_reads;
        let columns = found.columns.iter().filter_map(|(name, it)| {
            let is_read = it.is_read && (it.is_named || !knows_reads);
            let is_modified = it.is_modified && (it.is_named || !knows_writes);
            let column = Column {
                name: name.clone(),
                is_inferred: true,
                is_read,
                is_modified,
            };
            (is_read || is_modified).then_some((column, it.is_named))
        });
        let (named, mut others): (Vec<_>, Vec<_>) = columns.partition(|(_, is_named)| *is_named);
        let is_cut = others.len() > MAX_COLUMNS_FOR_STAR;
        if is_cut {
            others.sort_by_cached_key(|(column, _)| {
                let registered = entry.and_then(|it| it.columns.get(&column.name));
                Reverse(registered.map(|it| (it.sensitivity, !it.tags.is_empty())))
            });
            others.truncate(MAX_COLUMNS_FOR_STAR);
        }
        for (column, _) in named.into_iter().chain(others) {
            object.merge_column(column.name.clone(), column);
        }
        let is_inferred = object.is_inferred;
        if is_cut {
            self.mark_incomplete(format!(
                "only the {MAX_COLUMNS_FOR_STAR} most sensitive columns of a whole row are listed"
            ));
        }
        is_inferred
    }

    /// In a statement on a stream, Snowflake reports an internal view in place of an object.
    fn replace_placeholders(&mut self, access: &Access, names: &Names) {
        let is_placeholder = |it: &Object| {
            it.parts
                .last()
                .is_some_and(|it| it.starts_with("$SYS_VIEW_"))
        };
        for is_modified in [false, true] {
            let placeholders = self
                .objects
                .iter()
                .filter(|(_, it)| is_placeholder(it) && it.is_modified == is_modified);
            let keys: Vec<String> = placeholders.map(|(key, _)| key.clone()).collect();
            let found = access
                .objects
                .iter()
                .filter(|it| it.is_modified == is_modified && !keys.is_empty());
            let unreported = found.map(|it| names.object(&it.name)).filter(|it| {
                let known = self.objects.get(&it.key(self.technology));
                known.is_none_or(|it| {
                    if is_modified {
                        !it.is_modified
                    } else {
                        !it.is_read
                    }
                })
            });
            match &unreported.collect::<Vec<_>>()[..] {
                [real] => {
                    for key in keys {
                        let Some(mut object) = self.objects.remove(&key) else {
                            continue;
                        };
                        (object.name, object.parts) = (real.name.clone(), real.parts.clone());
                        object.is_inferred = true;
                        object::add(&mut self.objects, self.technology, object);
                    }
                }
                _ if keys.is_empty() => {}
                _ => {
                    self.mark_incomplete("Snowflake reports an internal view in place of an object")
                }
            }
        }
    }

    fn mark_gaps(&mut self, access: &Access, names: &Names, entries: &Entries) {
        let technology = self.technology;
        let mut reasons: Vec<String> = access.gaps.iter().map(Gap::to_string).collect();
        if self.text.is_none() {
            reasons.push("the record has no query text to tell all objects and columns".to_owned());
        } else if self.details.text_is_cut {
            reasons.push("the query text arrived cut short".to_owned());
        }
        let is_unsure = |key: &str, object: &Object| {
            let is_table = !object.parts.is_empty() && !object.is_container();
            is_table
                && object.is_inferred
                && !object.is_refused
                && entries.exactly(technology, key).is_none()
        };
        let is_short = |name: &Name| name.kind == Kind::Table && name.parts.len() < 3;
        let short = access
            .objects
            .iter()
            .filter(|it| is_short(&it.name))
            .map(|it| names.object(&it.name).key(technology));
        let short: Vec<String> = short
            .filter(|key| self.objects.get(key).is_some_and(|it| is_unsure(key, it)))
            .collect();
        let is_partly_named = |it: &Object| {
            it.is_refused && it.is_inferred && !it.is_container() && matches!(it.parts.len(), 1 | 2)
        };
        if !short.is_empty() || self.objects.values().any(is_partly_named) {
            reasons.push("the database or schema of a table is not known".to_owned());
        }
        // A table behind a view is read, but the text cannot tell which of its columns are.
        let named: Vec<String> = access
            .objects
            .iter()
            .map(|it| composed(&names.object(&it.name).key(technology)))
            .collect();
        let is_blank = |(key, it): (&String, &Object)| {
            it.is_read
                && it.columns.is_empty()
                && !it.parts.is_empty()
                && !it.is_stage()
                && !named.contains(&composed(key))
        };
        if self.text.is_some() && self.objects.iter().any(is_blank) {
            reasons.push(
                "a table is read that the text does not name, and its columns are not known"
                    .to_owned(),
            );
        }
        reasons.into_iter().for_each(|it| self.mark_incomplete(it));
    }
}

impl Technology {
    fn dialect(self) -> uam_sql::Dialect {
        match self {
            Self::Snowflake => uam_sql::Dialect::Snowflake,
            Self::Databricks => uam_sql::Dialect::Databricks,
            Self::StarburstTrino => uam_sql::Dialect::Trino,
        }
    }
}
