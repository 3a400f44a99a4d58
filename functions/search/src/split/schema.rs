//! How an event becomes a tantivy document.
//!
//! Every word is indexed once, as the term `word:place`. The place is the value's path between
//! dots, such as `.actor.id.`, or a facet's name. A keyword is then a range of terms, and
//! `field:word` a part of that range. Each value ends with the empty word, which tells that the
//! field is present and keeps a phrase from running into the next value.

use std::sync::LazyLock;

use jiff::Timestamp;
use serde_json::Value;
use tantivy::TantivyDocument;
use tantivy::schema::{
    FAST, Field, IndexRecordOption, STORED, Schema, TextFieldIndexing, TextOptions,
};

use crate::error::SearchError;
use crate::facet::{Facet, shortened};
use crate::watermark::Sequence;
use crate::words::{fold, for_each_word};

pub(super) const TIME: &str = "time";
pub(super) const SEQUENCE: &str = "sequence";
pub(super) const PLACE_SEPARATOR: char = ':';
/// Of a longer path only the end is kept, since each word repeats it.
pub(crate) const MAX_PATH_BYTES: usize = 160;

pub(super) static FIELDS: LazyLock<Fields> = LazyLock::new(Fields::new);

pub(super) struct Fields {
    pub schema: Schema,
    pub json: Field,
    pub words: Field,
    pub id: Field,
    time: Field,
    sequence: Field,
    facets: [Field; Facet::ALL.len()],
}

impl Fields {
    fn new() -> Self {
        let indexed = |tokenizer, record| {
            let indexing = TextFieldIndexing::default()
                .set_tokenizer(tokenizer)
                .set_index_option(record)
                .set_fieldnorms(false);
            TextOptions::default().set_indexing_options(indexing)
        };
        let words = indexed("whitespace", IndexRecordOption::WithFreqsAndPositions);
        let whole = indexed("raw", IndexRecordOption::Basic) | FAST;
        let mut builder = Schema::builder();
        Self {
            json: builder.add_text_field("json", STORED),
            words: builder.add_text_field("words", words),
            id: builder.add_text_field("id", indexed("raw", IndexRecordOption::Basic)),
            time: builder.add_i64_field(TIME, FAST),
            sequence: builder.add_u64_field(SEQUENCE, FAST),
            facets: Facet::ALL.map(|facet| builder.add_text_field(facet.name(), whole.clone())),
            schema: builder.build(),
        }
    }

    pub fn facet(&self, facet: Facet) -> Field {
        self.facets[facet as usize]
    }
}

pub(super) fn document(sequence: Sequence, json: &str) -> Result<TantivyDocument, SearchError> {
    let event = scalars_as_text(uam_json::Field::new(json));
    let time = event["eventTimestamp"].as_str().unwrap_or_default();
    let time: Timestamp = time
        .parse()
        .map_err(|cause| SearchError::UnreadableTime { sequence, cause })?;

    let mut document = TantivyDocument::new();
    let mut terms = String::with_capacity(json.len() * 4);
    push_tree(&mut terms, &mut ".".to_owned(), &event);
    for facet in Facet::ALL {
        for value in facet.values(&event) {
            document.add_text(FIELDS.facet(facet), value);
            push_value(&mut terms, facet.name(), value);
        }
    }
    document.add_text(FIELDS.words, terms);
    let id = event["id"].as_str().unwrap_or_default();
    document.add_text(FIELDS.id, shortened(id));
    document.add_text(FIELDS.json, json);
    document.add_i64(FIELDS.time, time.as_microsecond());
    document.add_u64(FIELDS.sequence, sequence.0);
    Ok(document)
}

/// The value with numbers and booleans as strings, so that every digit can be searched for.
fn scalars_as_text(field: uam_json::Field) -> Value {
    if let Some(items) = field.elements() {
        return items.map(scalars_as_text).collect();
    }
    if field.json().is_some_and(|json| json.starts_with('{')) {
        let members = field.object().members();
        return members
            .map(|(key, member)| (key, scalars_as_text(member)))
            .collect();
    }
    field.text().into()
}

fn push_tree(terms: &mut String, path: &mut String, value: &Value) {
    match value {
        Value::Object(members) => {
            let parent = path.len();
            for (key, member) in members {
                let key = fold(key);
                let key = key.chars().filter(|character| !character.is_whitespace());
                path.extend(key.chain(['.']));
                push_tree(terms, path, member);
                path.truncate(parent);
            }
        }
        Value::Array(items) => items.iter().for_each(|item| push_tree(terms, path, item)),
        Value::String(text) if path.len() <= MAX_PATH_BYTES => push_value(terms, path, text),
        Value::String(text) => {
            let end = &path[path.floor_char_boundary(path.len() - MAX_PATH_BYTES)..];
            push_value(terms, &format!(".*{end}"), text);
        }
        _ => {}
    }
}

fn push_value(terms: &mut String, place: &str, text: &str) {
    let mut push = |word: &str| {
        terms.push_str(word);
        terms.push(PLACE_SEPARATOR);
        terms.push_str(place);
        terms.push(' ');
    };
    for_each_word(text, &mut push);
    push("");
}
