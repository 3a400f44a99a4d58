//! Tells which object a name in the text means, from the names that the record has elsewhere.

use std::collections::{BTreeMap, BTreeSet};

use uam_sql::{Access, Kind, Name};

use crate::message::Refusal;
use crate::name::{Technology, composed};
use crate::object::{Object, Objects};

#[derive(Debug, Clone)]
pub(crate) struct Names {
    technology: Technology,
    /// The parts that a name stands for, where they are not its own.
    whole: BTreeMap<Name, Vec<String>>,
    /// The table of each stage that is a table's own.
    stage_tables: BTreeMap<Name, Vec<String>>,
}

impl Names {
    pub fn none(technology: Technology) -> Self {
        Self {
            technology,
            whole: BTreeMap::new(),
            stage_tables: BTreeMap::new(),
        }
    }

    pub fn new(
        technology: Technology,
        access: &Access,
        reported: &Objects,
        refusal: Option<&Refusal>,
    ) -> Self {
        let mut names = Self::none(technology);
        let stages = access.objects.iter();
        names.stage_tables = stages
            .filter_map(|it| Some((it.name.clone(), it.stage_of.clone()?.parts)))
            .collect();
        names.match_reported(access, reported);
        let short = access
            .objects
            .iter()
            .map(|it| &it.name)
            .filter(|it| it.kind == Kind::Table && it.parts.len() < 3);
        let short: Vec<&Name> = short.filter(|it| !names.whole.contains_key(it)).collect();
        if let Some(session) = names.session(access, refusal) {
            for name in short
                .into_iter()
                .filter(|it| it.parts.len() + session.len() >= 3)
            {
                let whole = [&session[..3 - name.parts.len()], &name.parts].concat();
                names.whole.insert(name.clone(), whole);
            }
        }
        names
    }

    /// With no columns and no marks.
    pub fn object(&self, name: &Name) -> Object {
        let parts = self.whole.get(name).unwrap_or(&name.parts);
        let mut object = match name.kind {
            Kind::Path | Kind::OwnStage => Object::location(&parts.concat()),
            _ => Object::from_parts(self.technology, parts.clone()),
        };
        let kind = match name.kind {
            Kind::Table | Kind::Path => None,
            Kind::Stage | Kind::OwnStage => Some("STAGE"),
            Kind::Volume => Some("VOLUME"),
            Kind::Schema => Some("SCHEMA"),
            Kind::Database if self.technology == Technology::Snowflake => Some("DATABASE"),
            Kind::Database => Some("CATALOG"),
        };
        object.set_kind(kind.map(str::to_owned));
        object.stage_of = self.stage_tables.get(name).cloned();
        object
    }

    /// A name means a reported object if it is the only one that fits and no other name means it.
    fn match_reported(&mut self, access: &Access, reported: &Objects) {
        let key_of = |it: &uam_sql::Object| self.object(&it.name).key(self.technology);
        let (exact, mut others): (Vec<_>, Vec<_>) = access
            .objects
            .iter()
            .partition(|it| reported.contains_key(&key_of(it)));
        let mut taken: BTreeSet<String> = exact.iter().map(|it| key_of(it)).collect();
        self.whole.extend(
            exact
                .iter()
                .map(|it| (it.name.clone(), it.name.parts.clone())),
        );
        others.retain(|it| !matches!(it.name.kind, Kind::Path | Kind::OwnStage));
        others.sort_by_key(|it| std::cmp::Reverse(it.written_parts));
        let mut by_last_part: BTreeMap<String, Vec<_>> = BTreeMap::new();
        for (key, object) in reported
            .iter()
            .filter(|(_, it)| !others.is_empty() && it.is_direct != Some(false))
        {
            if let Some(last) = object.parts.last() {
                by_last_part
                    .entry(composed(last))
                    .or_default()
                    .push((key, object));
            }
        }
        for found in others {
            let (own, parts) = (self.object(&found.name), &found.name.parts);
            let written = &parts[parts.len() - found.written_parts..];
            let candidates = parts
                .last()
                .and_then(|it| by_last_part.get(it))
                .into_iter()
                .flatten();
            let mut fitting = candidates.filter(|(key, it)| {
                let theirs: Vec<String> = it.parts.iter().map(|it| composed(it)).collect();
                let is_same_kind =
                    (it.is_stage(), it.is_container()) == (own.is_stage(), own.is_container());
                is_same_kind
                    && !taken.contains(*key)
                    && (theirs.ends_with(written) || parts.ends_with(&theirs))
            });
            if let (Some((key, object)), None) = (fitting.next(), fitting.next()) {
                taken.insert((*key).clone());
                self.whole.insert(found.name.clone(), object.parts.clone());
            }
        }
    }

    /// Databricks does not report the session's catalog and schema, but a short name that the
    /// lineage or the refusal spells out gives them away.
    fn session(&self, access: &Access, refusal: Option<&Refusal>) -> Option<Vec<String>> {
        let added = self.whole.iter().filter(|(name, whole)| {
            name.kind == Kind::Table && whole.len() == 3 && name.parts.len() < 3
        });
        let added = added.map(|(name, whole)| whole[..3 - name.parts.len()].to_vec());
        if let Some(session) = added.max_by_key(Vec::len) {
            return Some(session);
        }
        let refused = &refusal?.object;
        let whole = match refused.kind.as_deref() {
            Some("CATALOG" | "DATABASE") => 1,
            Some("SCHEMA") => 2,
            _ => 3,
        };
        // The longest name that can lie there is the likeliest cause of the refusal.
        let tables = access
            .objects
            .iter()
            .map(|it| &it.name)
            .filter(|it| it.kind == Kind::Table && it.parts.len() <= 3);
        let missing = tables.filter_map(|name| {
            let missing = 3 - name.parts.len();
            let shared = refused
                .parts
                .get(missing..)
                .filter(|_| refused.parts.len() == whole)?;
            name.parts.starts_with(shared).then_some(missing)
        });
        Some(refused.parts[..missing.min()?].to_vec())
    }
}
