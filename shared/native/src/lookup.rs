//! What a query needs from the registry, and whether the registry covers it.

use crate::enrich::Entries;
use crate::entry::{User, lookup_id};
use crate::object::Object;
use crate::query::Query;

impl Query {
    /// The ids that the query's objects have in the registry, if they are there.
    pub fn data_source_ids(&self) -> impl Iterator<Item = String> {
        let (technology, inference) = (self.technology, &self.inference);
        let keys = move |object: &Object| {
            [
                Some(object.key(technology)),
                object.described_key(technology),
            ]
        };
        let reported = self.objects.values().chain(&self.details.further_objects);
        let named = inference
            .access
            .objects
            .iter()
            .map(|it| inference.names.object(&it.name));
        let refused = inference.refusal.iter().map(|it| self.refused_object(it));
        let keys = reported
            .flat_map(keys)
            .chain(named.chain(refused).flat_map(move |it| keys(&it)));
        keys.flatten().map(move |key| lookup_id(technology, &key))
    }

    /// The ids that its accounts have in the registry, if they are there: the user's, and those
    /// that acted as the user or lent their privileges.
    pub fn account_ids(&self) -> impl Iterator<Item = String> {
        let details = &self.details;
        let names = self.actor_name().into_iter().chain(&details.other_users);
        names.map(|name| self.account_id_of(name))
    }

    /// The id that the user's platform account has in the registry, if it is there.
    pub fn account_id(&self) -> Option<String> {
        Some(self.account_id_of(self.actor_name()?))
    }

    fn account_id_of(&self, name: &str) -> String {
        lookup_id(self.technology, &self.technology.user_key(name))
    }
}

impl Entries {
    /// Whether one of the query's users is registered, and one of its objects is or may be.
    /// A sign-in is no query, and is always covered.
    pub fn covers(&self, query: &Query) -> bool {
        let (mut accounts, mut ids) = (query.account_ids(), query.data_source_ids());
        query.details.sign_in.is_some()
            || accounts.any(|id| self.is_registered_account(&id))
                && (ids.any(|id| self.is_registered_source(&id))
                    || query.completed(self).details.is_incomplete)
    }

    pub(crate) fn user(&self, query: &Query) -> Option<&User> {
        self.account(&query.account_id()?)
    }
}
