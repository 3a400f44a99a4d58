//! One column's values for the row group in the making.

use std::borrow::Cow;
use std::ops::Range;

use bytes::Bytes;
use jiff::Timestamp;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::file::writer::SerializedColumnWriter;

use super::row::Row;

/// The memory that a value takes besides its text, by the time it is written.
const VALUE_BYTES: usize = 48;

/// A column's type, and how to get its value from a row. Every column may be null.
pub(super) enum Kind {
    Text(for<'a> fn(&'a Row<'a>) -> Option<Cow<'a, str>>),
    Texts(for<'a> fn(&'a Row<'a>) -> Option<Vec<Cow<'a, str>>>),
    Time(fn(&Row) -> Option<Timestamp>),
    Integer(fn(&Row) -> Option<i64>),
    Double(fn(&Row) -> Option<f64>),
}

impl Kind {
    pub fn declaration(&self, name: &str) -> String {
        match self {
            Self::Text(_) => format!("optional binary {name} (STRING);"),
            Self::Texts(_) => format!(
                "optional group {name} (LIST) {{ repeated group list {{ required binary element (STRING); }} }}"
            ),
            // Spark and Athena have trouble with nanoseconds.
            Self::Time(_) => format!("optional int64 {name} (TIMESTAMP(MICROS,true));"),
            Self::Integer(_) => format!("optional int64 {name};"),
            Self::Double(_) => format!("optional double {name};"),
        }
    }
}

pub(super) struct Column {
    kind: &'static Kind,
    /// 0 is null. 1 is a value or an empty list, and 2 an element of a list.
    definitions: Vec<i16>,
    /// 1 where an element continues its list.
    repetitions: Vec<i16>,
    text: Vec<u8>,
    /// The place of each value in `text`.
    texts: Vec<Range<usize>>,
    integers: Vec<i64>,
    doubles: Vec<f64>,
}

impl Column {
    pub fn new(kind: &'static Kind) -> Self {
        Self {
            kind,
            definitions: Vec::new(),
            repetitions: Vec::new(),
            text: Vec::new(),
            texts: Vec::new(),
            integers: Vec::new(),
            doubles: Vec::new(),
        }
    }

    /// Adds the row's value, and gives about how many bytes that takes.
    pub fn push(&mut self, row: &Row) -> usize {
        let mut bytes = VALUE_BYTES;
        let pushed = match self.kind {
            Kind::Texts(get) => return bytes + self.push_list(get(row)),
            Kind::Text(get) => get(row).map(|text| bytes += self.push_text(&text)),
            Kind::Time(get) => get(row).map(|time| self.integers.push(time.as_microsecond())),
            Kind::Integer(get) => get(row).map(|number| self.integers.push(number)),
            Kind::Double(get) => get(row).map(|number| self.doubles.push(number)),
        };
        self.definitions.push(pushed.is_some().into());
        bytes
    }

    fn push_list(&mut self, list: Option<Vec<Cow<str>>>) -> usize {
        let elements = list.as_deref().unwrap_or_default();
        if elements.is_empty() {
            self.definitions.push(list.is_some().into());
            self.repetitions.push(0);
        }
        let mut bytes = 0;
        for (index, element) in elements.iter().enumerate() {
            self.definitions.push(2);
            self.repetitions.push((index > 0).into());
            bytes += VALUE_BYTES + self.push_text(element);
        }
        bytes
    }

    fn push_text(&mut self, text: &str) -> usize {
        let start = self.text.len();
        self.text.extend_from_slice(text.as_bytes());
        self.texts.push(start..self.text.len());
        text.len()
    }

    pub fn write(self, mut writer: SerializedColumnWriter) -> parquet::errors::Result<()> {
        let definitions = Some(&self.definitions[..]);
        let repetitions = matches!(self.kind, Kind::Texts(_)).then_some(&self.repetitions[..]);
        match self.kind {
            Kind::Text(_) | Kind::Texts(_) => {
                let (text, places) = (Bytes::from(self.text), self.texts.into_iter());
                let texts: Vec<ByteArray> = places.map(|place| text.slice(place).into()).collect();
                let writer = writer.typed::<ByteArrayType>();
                writer.write_batch(&texts, definitions, repetitions)?
            }
            Kind::Time(_) | Kind::Integer(_) => {
                let writer = writer.typed::<Int64Type>();
                writer.write_batch(&self.integers, definitions, None)?
            }
            Kind::Double(_) => {
                let writer = writer.typed::<DoubleType>();
                writer.write_batch(&self.doubles, definitions, None)?
            }
        };
        writer.close()
    }
}
