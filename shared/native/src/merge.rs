//! One entry from what a person entered and what was synced. The person's word wins, and lists add up.

use std::collections::{HashMap, HashSet};

use crate::entry::{DataSource, Origin, RegisteredColumn, Synced, User};
use crate::name::composed;
use crate::tag_rules::{TagRule, sensitivity_of};

impl DataSource {
    /// Its name alone.
    pub fn bare(&self) -> Self {
        Self {
            id: self.id.clone(),
            ..Self::new(self.technology, self.object.clone())
        }
    }

    /// `synced` has what each place says, by its name. None if nobody says anything.
    pub fn merged(
        entered: Option<Self>,
        synced: Vec<(String, Self)>,
        rules: &[TagRule],
    ) -> Option<Self> {
        let Some((_, first)) = synced.first() else {
            return entered;
        };
        let origin = Some(origin_with(entered.is_some()));
        let mut merged = entered.unwrap_or_else(|| first.bare());
        let technology = merged.technology;
        let stored = |it: &RegisteredColumn| composed(&technology.fold_written(&it.name));

        let mut of_table = Synced::default();
        // In the platform's order, by which columns are bound to positions.
        let (mut columns, mut places) = (Vec::<RegisteredColumn>::new(), HashMap::new());
        for (from, source) in synced {
            add_new(&mut of_table.from, [from]);
            add_new(&mut of_table.tags, source.tags);
            for column in source.columns {
                let place = *places.entry(stored(&column)).or_insert(columns.len());
                match columns.get_mut(place) {
                    Some(known) => add_new(&mut known.tags, column.tags),
                    None => columns.push(column),
                }
            }
        }
        for column in &mut columns {
            column.sensitivity = sensitivity_of(&column.tags, rules);
            column.origin = Some(Origin::Synced);
            column.synced = (!column.tags.is_empty()).then(|| Synced {
                tags: column.tags.clone(),
                sensitivity: column.sensitivity,
                ..Synced::default()
            });
        }
        for own in std::mem::take(&mut merged.columns) {
            let Some(column) = places.get(&stored(&own)).map(|it| &mut columns[*it]) else {
                let origin = Some(Origin::Entered);
                columns.push(RegisteredColumn { origin, ..own });
                continue;
            };
            let synced_tags = std::mem::replace(&mut column.tags, own.tags);
            add_new(&mut column.tags, synced_tags);
            column.sensitivity = own.sensitivity.or(column.sensitivity);
            (column.name, column.origin) = (own.name, Some(Origin::Both));
        }
        of_table.sensitivity = sensitivity_of(&of_table.tags, rules);
        add_new(&mut merged.tags, of_table.tags.clone());
        Some(Self {
            sensitivity: merged.sensitivity.or(of_table.sensitivity),
            columns,
            origin,
            synced: Some(of_table),
            ..merged
        })
    }
}

impl User {
    /// Their id and accounts alone.
    pub fn bare(&self) -> Self {
        Self {
            id: self.id.clone(),
            accounts: self.accounts.clone(),
            ..Self::default()
        }
    }

    /// Like [`DataSource::merged`].
    pub fn merged(entered: Option<Self>, synced: Vec<(String, Self)>) -> Option<Self> {
        let Some((_, first)) = synced.first() else {
            return entered;
        };
        let origin = Some(origin_with(entered.is_some()));
        let mut merged = entered.unwrap_or_else(|| first.bare());
        let mut said = Synced::default();
        let places = Vec::from_iter(synced.iter().map(|(from, _)| from.clone()));
        for (from, user) in synced {
            // Two users of one place whose names differ only in case: an event may be either's.
            let has_twin = places.iter().filter(|it| **it == from).count() > 1;
            add_new(&mut said.from, [from]);
            if has_twin {
                let names = user.accounts.into_iter().map(|it| it.username);
                add_new(
                    merged.attributes.entry("ambiguous".into()).or_default(),
                    names,
                );
                continue;
            }
            add_new(&mut said.groups, user.groups);
            merged.name = merged.name.or(user.name);
            for account in user.accounts {
                if merged.accounts.iter().all(|it| it.id() != account.id()) {
                    merged.accounts.push(account);
                }
            }
            for (name, values) in user.attributes {
                merged.attributes.entry(name).or_insert(values);
            }
        }
        add_new(&mut merged.groups, said.groups.clone());
        Some(Self {
            origin,
            synced: Some(said),
            ..merged
        })
    }
}

fn origin_with(is_entered: bool) -> Origin {
    match is_entered {
        true => Origin::Both,
        false => Origin::Synced,
    }
}

fn add_new(list: &mut Vec<String>, items: impl IntoIterator<Item = String>) {
    let mut known: HashSet<String> = list.iter().cloned().collect();
    list.extend(items.into_iter().filter(|it| known.insert(it.clone())));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Account, Technology};

    #[test]
    fn users_whose_names_differ_only_in_case_lend_each_other_no_role() {
        let user = |username: &str, role: &str| {
            let (technology, username) = (Technology::Snowflake, username.to_owned());
            let (accounts, groups) = (
                vec![Account {
                    technology,
                    username,
                }],
                vec![role.to_owned()],
            );
            (
                "host".to_owned(),
                User {
                    accounts,
                    groups,
                    ..User::default()
                },
            )
        };
        let twins = vec![user("bob@x.com", "READER"), user("BOB@X.COM", "ADMIN")];
        let merged = User::merged(None, twins).unwrap();
        assert!(merged.groups.is_empty());
        assert_eq!(merged.attributes["ambiguous"], ["bob@x.com", "BOB@X.COM"]);
    }
}
