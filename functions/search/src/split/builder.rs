//! Makes a split from events, in memory.

use std::io;

use foldhash::HashMap;
use jiff::Timestamp;
use uam_model::facet::{self, Facet};
use uam_model::facts::Facts;
use uam_query::{Term, for_each_term, for_each_value};

use super::block::BlockWriter;
use super::columns::{FacetBuilder, write_cursors, write_facets};
use super::footer::{Footer, Paths, Summary};
use super::postings::{ADDRESS, ID_PATH, PRESENT, PostingsBuffer, id_key, quantity_prefix};
use super::term_table::TermTable;
use super::terms::TermWriter;
use super::texts::TextWriter;
use crate::cursor::Cursor;
use crate::error::SearchError;
use crate::watermark::Sequence;

pub(crate) struct SplitBuilder {
    writer: BlockWriter<Vec<u8>>,
    texts: TextWriter,
    cursors: Vec<Cursor>,
    facets: [FacetBuilder; Facet::ALL.len()],
    paths: PathTable,
    terms: TermTable,
}

impl SplitBuilder {
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            writer: BlockWriter::new(Vec::new())?,
            texts: TextWriter::default(),
            cursors: Vec::new(),
            facets: Default::default(),
            paths: PathTable::default(),
            terms: TermTable::default(),
        })
    }

    pub fn add(&mut self, sequence: Sequence, json: &str) -> Result<(), SearchError> {
        let (facts, event) = (Facts::read(json), self.cursors.len() as u32);
        let text = |key| facts.envelope.get(key).string().unwrap_or_default();
        let time = text("eventTimestamp")
            .parse()
            .map(Timestamp::as_microsecond);
        let time = time.map_err(|cause| SearchError::UnreadableTime { sequence, cause })?;
        self.cursors.push(Cursor { time, sequence });
        self.texts.add(&mut self.writer, json.as_bytes())?;

        for (facet, value) in facet::values(&facts) {
            let builder = &mut self.facets[facet as usize];
            let number = builder.number(&value);
            builder.push(number);
        }
        self.facets.iter_mut().for_each(FacetBuilder::end_event);

        let id = id_key(facet::truncated(&text("id")));
        self.terms
            .add([&id, &[]], self.paths.state(ID_PATH).number, event, None);
        for_each_value(json, |path, value| {
            let (state, terms) = (self.paths.state(path), &mut self.terms);
            if state.event.replace(event) != Some(event) {
                state.position = 0;
                state.present.push(event, None);
                terms.memory += 1;
            }
            for_each_term(value, |term| {
                let (key, position): ([&[u8]; 2], _) = match term {
                    Term::Word(word) => {
                        state.position += 1;
                        ([word.as_bytes(), &[]], Some(state.position))
                    }
                    Term::Gap => return state.position += 1,
                    Term::Address(address) => ([&[ADDRESS], address], None),
                    Term::Quantity(quantity) => ([&state.quantity_prefix, quantity], None),
                };
                terms.add(key, state.number, event, position);
            });
        });
        Ok(())
    }

    pub fn memory(&self) -> usize {
        let facets: usize = self.facets.iter().map(FacetBuilder::memory).sum();
        let events = self.writer.output.len() + size_of_val(&self.cursors[..]);
        facets + events + self.paths.memory + self.terms.memory
    }

    /// At least one event must have been added.
    pub fn finish(mut self) -> Result<(Vec<u8>, Summary), SearchError> {
        let (writer, events) = (&mut self.writer, self.cursors.len());
        let texts = self.texts.finish(writer)?;
        let mut terms = TermWriter::default();
        let (paths, ranks) = self.paths.write(&mut terms, writer)?;
        self.terms.write(&mut terms, writer, &ranks)?;
        let footer = Footer {
            events: events as u32,
            texts,
            terms: terms.finish(writer)?,
            paths: writer.serialize(&paths)?,
            groups: write_cursors(writer, &self.cursors)?,
            facets: write_facets(writer, events, |facet| {
                Ok(self.facets[facet as usize].clone())
            })?,
        };
        Ok(footer.write(self.writer)?)
    }
}

#[derive(Default)]
struct PathTable {
    numbers: HashMap<String, usize>,
    states: Vec<PathState>,
    memory: usize,
}

struct PathState {
    number: u32,
    quantity_prefix: [u8; 3],
    /// The last event that had the path, and how far its words there have come. Counting for each
    /// path apart makes positions small and alike.
    event: Option<u32>,
    position: u32,
    present: PostingsBuffer,
}

impl PathTable {
    fn state(&mut self, path: &str) -> &mut PathState {
        let number = self.numbers.get(path).copied().unwrap_or(self.states.len());
        if number == self.states.len() {
            self.numbers.insert(path.to_owned(), number);
            self.states.push(PathState {
                number: number as u32,
                quantity_prefix: quantity_prefix(path),
                event: None,
                position: 0,
                present: PostingsBuffer::default(),
            });
            self.memory += path.len() + 160;
        }
        &mut self.states[number]
    }

    /// Writes which events have each path, the first of all terms. Gives the paths in order, and
    /// the place in that order of each number.
    fn write(
        self,
        terms: &mut TermWriter,
        writer: &mut BlockWriter<Vec<u8>>,
    ) -> io::Result<(Paths, Vec<u32>)> {
        let mut paths = Vec::from_iter(self.numbers);
        paths.sort_unstable();
        let mut ranks = vec![0; paths.len()];
        for (rank, (_, number)) in (0..).zip(&paths) {
            ranks[*number] = rank;
            terms.add(
                writer,
                (&[PRESENT], rank),
                self.states[*number].present.postings(),
            )?;
        }
        Ok((
            Paths(paths.into_iter().map(|(path, _)| path).collect()),
            ranks,
        ))
    }
}
