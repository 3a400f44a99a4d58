//! Objects and columns that the platform did not name, taken from the query text or the error.

mod dialect;
mod message;
mod notebook;
mod scan;
mod sql;
mod walk;

use crate::name::{MAX_NAME_BYTES, Technology};
use crate::object::{self, Object, Objects};
use crate::query::{Query, Status};

/// Keeps the work on one query small, whatever its text.
const MAX_INFERRED_OBJECTS: usize = 256;

pub(crate) fn infer(query: &mut Query) {
    let lacks_objects = query.objects.is_empty() || query.details.objects_are_partial;
    let lacks_columns = query.objects.values().any(needs_columns);
    let mut found = Objects::new();
    if lacks_objects || lacks_columns {
        for mut object in from_text(query).into_iter().take(MAX_INFERRED_OBJECTS) {
            qualify(&mut object, query);
            object.is_direct = Some(true);
            merge(&mut found, query.technology, object);
        }
    }
    if !lacks_objects {
        found.retain(|_, object| find(&mut query.objects, object).is_some());
    }
    if let Some(refused) = from_error(query) {
        add_refused(&mut found, refused, query);
    }
    for object in found.into_values() {
        adopt(query, object);
    }
}

fn add_refused(found: &mut Objects, mut refused: Object, query: &Query) {
    if refused.is_container() {
        // The tables in a refused schema say more than the schema does.
        if found.is_empty() && query.objects.is_empty() {
            object::add(found, query.technology, refused);
        }
        return;
    }
    if find(found, &refused).is_none() {
        qualify(&mut refused, query);
    }
    // The message may spell out a name that the text leaves short.
    for start in 1..refused.parts.len() {
        if let Some(short) = found.remove(&query.technology.join(&refused.parts[start..])) {
            refused.absorb(short);
        }
    }
    merge(found, query.technology, refused);
}

fn needs_columns(object: &Object) -> bool {
    object.columns.is_empty() && !object.parts.is_empty()
}

fn from_text(query: &mut Query) -> Vec<Object> {
    let Some(text) = &query.text else {
        return Vec::new();
    };
    let read = text.floor_char_boundary(sql::MAX_BYTES);
    let objects = match query.technology {
        Technology::Databricks => notebook::objects(&text[..read], query.details.is_program),
        technology => sql::objects(technology, &text[..read], sql::Leniency::Guess),
    };
    if read < text.len() || objects.len() > MAX_INFERRED_OBJECTS {
        query.warn("objects were inferred from only the start of the query text");
    }
    objects
}

fn from_error(query: &Query) -> Option<Object> {
    let reason = query.details.reason.as_deref()?;
    (query.status != Status::Success).then(|| message::object(query.technology, reason))?
}

/// Completes a table's short name from the session, as far as that is known.
fn qualify(object: &mut Object, query: &Query) {
    let [database, schema] = [&query.details.database, &query.details.schema]
        .map(|name| name.as_ref().filter(|it| it.len() <= MAX_NAME_BYTES));
    let parts = &mut object.parts;
    if let ([_], Some(schema)) = (&parts[..], schema) {
        parts.insert(0, schema.clone());
    }
    if let ([_, _], Some(database)) = (&parts[..], database) {
        parts.insert(0, database.clone());
    }
    // Snowflake's `database..table`.
    if let [_, schema, _] = &mut parts[..]
        && schema.is_empty()
    {
        *schema = "PUBLIC".to_owned();
    }
    if !parts.is_empty() {
        object.name = query.technology.join(parts);
    }
}

/// The only object that a name, which may be short, can mean.
fn find<'a>(objects: &'a mut Objects, wanted: &Object) -> Option<&'a mut Object> {
    let mut matches = objects
        .values_mut()
        .filter(|known| match wanted.parts.len() {
            0 => known.name == wanted.name,
            _ => known.parts.ends_with(&wanted.parts),
        });
    matches.next().filter(|_| matches.next().is_none())
}

fn merge(objects: &mut Objects, technology: Technology, object: Object) {
    match find(objects, &object) {
        Some(known) => known.absorb(object),
        None => object::add(objects, technology, object),
    }
}

/// What the platform reported is never changed, except to fill in columns where it gave none.
fn adopt(query: &mut Query, mut object: Object) {
    let key = object.key(query.technology);
    let reported = find(&mut query.objects, &object).filter(|known| !known.is_inferred);
    if let Some(reported) = reported {
        if reported.columns.is_empty() {
            (reported.columns, reported.all_columns) = (object.columns, object.all_columns);
        }
        return;
    }
    object.is_inferred = true;
    query.objects.entry(key).or_insert(object);
}
