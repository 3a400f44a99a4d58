//! Finds the object that an error message means among a query's.

use crate::message::Refusal;
use crate::name::{MAX_NAME_BYTES, Technology};
use crate::object::{self, Object};
use crate::query::{Query, Status};

impl Query {
    /// Marks what the message names, which is added only if no known object can be meant.
    pub(crate) fn add_refusal(&mut self, refusal: &Refusal) {
        let is_refused = self.status == Status::Unauthorized;
        let wanted = &refusal.object;
        let is_bare_word = wanted.parts.len() == 1 && !wanted.is_container();
        let has_names = !self.inference.access.objects.is_empty();
        let mut meant: Vec<&mut Object> = self
            .objects
            .values_mut()
            .filter(|it| refusal.concerns(it))
            .collect();
        let fits: [&dyn Fn(&Object) -> bool; 3] = [
            &|it| {
                wanted
                    .columns
                    .keys()
                    .all(|name| it.columns.contains_key(name))
            },
            &|it| it.is_modified || !wanted.is_modified,
            &|it| it.is_read || !wanted.is_read,
        ];
        for fits in fits {
            if meant.iter().any(|it| fits(it)) {
                meant.retain(|it| fits(it));
            }
        }
        match &mut meant[..] {
            [] if wanted.parts.is_empty() => {}
            // Trino does not quote names, so a bare word that the text lacks may be no name at all.
            [] if is_bare_word && self.technology == Technology::StarburstTrino && has_names => {}
            [] if wanted.is_container() && !is_refused && has_names => {}
            [] => {
                let mut object = self.refused_object(refusal);
                (object.is_inferred, object.is_refused) = (true, is_refused);
                object::add(&mut self.objects, self.technology, object);
            }
            all if wanted.is_container() => {
                all.iter_mut().for_each(|it| it.is_refused |= is_refused)
            }
            [only] => {
                only.absorb(wanted.clone());
                only.is_refused |= is_refused;
            }
            _ if is_refused => {
                self.warn("the error message does not tell which of several objects was refused")
            }
            _ => {}
        }
    }

    /// What a message names and the text does not. It may lie behind a view, in any schema, so the
    /// session completes its name only where the text names nothing.
    pub(crate) fn refused_object(&self, refusal: &Refusal) -> Object {
        let mut object = refusal.object.clone();
        if object.is_container() {
            // To create a table takes a privilege on its schema, which is not thereby written.
            (object.is_read, object.is_modified) = (false, false);
        } else if self.inference.access.objects.is_empty() {
            for (length, part) in [(1, &self.details.schema), (2, &self.details.database)] {
                if let Some(part) = part
                    .as_ref()
                    .filter(|it| object.parts.len() == length && it.len() <= MAX_NAME_BYTES)
                {
                    object.parts.insert(0, part.clone());
                }
            }
            object.name = self.technology.join(&object.parts);
        }
        object
    }
}
