//! How an event becomes a tantivy document.

use std::sync::LazyLock;

use jiff::Timestamp;
use tantivy::TantivyDocument;
use tantivy::schema::{
    FAST, Field, IndexRecordOption, STORED, Schema, TextFieldIndexing, TextOptions,
};
use uam_model::facet::{self, Facet};
use uam_model::facts::Facts;

use super::terms::facet_text;
use crate::error::SearchError;
use crate::watermark::Sequence;

pub(super) const TIME: &str = "time";
pub(super) const SEQUENCE: &str = "sequence";
/// Stored splits give their tokenizer this name, and merge only with splits that do too.
pub(super) const WORDS_TOKENIZER: &str = "whitespace";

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
        let words = indexed(WORDS_TOKENIZER, IndexRecordOption::WithFreqsAndPositions);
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
    let event = Facts::read(json);
    let time = event
        .envelope
        .get("eventTimestamp")
        .string()
        .unwrap_or_default();
    let time: Timestamp = time
        .parse()
        .map_err(|cause| SearchError::UnreadableTime { sequence, cause })?;

    let mut document = TantivyDocument::new();
    document.add_text(FIELDS.words, json);
    for (facet, value) in facet::values(&event) {
        document.add_text(FIELDS.words, facet_text(facet.name(), &value));
        document.add_text(FIELDS.facet(facet), value);
    }
    let id = event.envelope.get("id").string().unwrap_or_default();
    document.add_text(FIELDS.id, facet::truncated(&id));
    document.add_text(FIELDS.json, json);
    document.add_i64(FIELDS.time, time.as_microsecond());
    document.add_u64(FIELDS.sequence, sequence.0);
    Ok(document)
}
