//! Joins splits. It reads and writes block by block, and holds one list or column at a time.

use std::collections::BTreeSet;
use std::io::{Read, Seek, SeekFrom, Write};
use std::sync::Arc;

use uam_model::facet::Facet;

use super::block::{BlockRef, BlockWriter, Decode, Numbers};
use super::columns::{Column, Cursors, Dictionary, FacetBuilder, write_cursors, write_facets};
use super::footer::{Footer, GROUP_EVENTS, Paths, Summary};
use super::postings::{Postings, PostingsBuffer};
use super::terms::{TermCursor, TermWriter};
use super::texts::{self, TextWriter};
use crate::error::SearchError;
use crate::watermark::Watermark;

/// Writes the events of `splits` that come after `floor`, if there are any.
pub(crate) fn merge<W: Write>(
    splits: Vec<(impl Read + Seek, Summary)>,
    floor: &Watermark,
    output: W,
) -> Result<Option<(W, Summary)>, SearchError> {
    let (mut inputs, mut cursors) = (Vec::new(), Vec::new());
    for (file, summary) in splits {
        let mut file = File(file);
        let footer: Footer = file.decode(&summary.footer)?;
        let (first, mut expired) = (cursors.len() as u32, Vec::new());
        for (group, first_event) in footer.groups.iter().zip((0..).step_by(GROUP_EVENTS)) {
            for (event, cursor) in (first_event..).zip(file.decode::<Cursors>(&group.cursors)?.0) {
                match floor.covers(cursor.sequence) {
                    true => expired.push(event),
                    false => cursors.push(cursor),
                }
            }
        }
        inputs.push(Input {
            file,
            numbering: Numbering::new(first, footer.events, &expired),
            footer,
        });
    }
    if cursors.is_empty() {
        return Ok(None);
    }
    let mut writer = BlockWriter::new(output)?;
    let (events, groups) = (cursors.len(), write_cursors(&mut writer, &cursors)?);
    drop(cursors);

    let mut texts = TextWriter::default();
    for input in &mut inputs {
        input.copy_texts(&mut texts, &mut writer)?;
    }
    let texts = texts.finish(&mut writer)?;
    let (paths, terms) = merge_terms(&mut inputs, &mut writer)?;
    let gather = |facet| {
        let mut builder = FacetBuilder::default();
        inputs
            .iter_mut()
            .try_for_each(|input| input.gather(facet, &mut builder))?;
        Ok(builder)
    };
    let footer = Footer {
        events: events as u32,
        groups,
        texts,
        terms: terms.finish(&mut writer)?,
        paths: writer.serialize(&paths)?,
        facets: write_facets(&mut writer, events, gather)?,
    };
    Ok(Some(footer.write(writer)?))
}

struct File<R>(R);

impl<R: Read + Seek> File<R> {
    fn read(&mut self, block: &BlockRef) -> Result<Vec<u8>, SearchError> {
        let mut packed = Vec::with_capacity(block.length as usize);
        self.0.seek(SeekFrom::Start(block.offset))?;
        (&mut self.0)
            .take(block.length.into())
            .read_to_end(&mut packed)?;
        Ok(packed)
    }

    fn decode<T: Decode>(&mut self, block: &BlockRef) -> Result<T, SearchError> {
        block.decode(&self.read(block)?)
    }
}

/// The numbers that an input's events get.
enum Numbering {
    From(u32),
    Each(Vec<Option<u32>>),
}

impl Numbering {
    fn new(first: u32, events: u32, expired: &[u32]) -> Self {
        if expired.is_empty() {
            return Self::From(first);
        }
        let number = |event| {
            expired
                .binary_search(&event)
                .err()
                .map(|gone| first + event - gone as u32)
        };
        Self::Each((0..events).map(number).collect())
    }

    #[inline]
    fn get(&self, event: u32) -> Option<u32> {
        match self {
            Self::From(first) => Some(first + event),
            Self::Each(numbers) => *numbers.get(event as usize)?,
        }
    }
}

struct Input<R> {
    file: File<R>,
    footer: Footer,
    numbering: Numbering,
}

impl<R: Read + Seek> Input<R> {
    fn copy_texts(
        &mut self,
        texts: &mut TextWriter,
        writer: &mut BlockWriter<impl Write>,
    ) -> Result<(), SearchError> {
        let ends = self.footer.texts.iter().skip(1).map(|(first, _)| *first);
        for ((first, block), end) in self
            .footer
            .texts
            .iter()
            .zip(ends.chain([self.footer.events]))
        {
            let packed = self.file.read(block)?;
            let is_kept = |event| self.numbering.get(event).is_some();
            if (*first..end).all(is_kept) && block.unpacked as usize >= texts::BLOCK_BYTES / 2 {
                block.check(&packed)?;
                texts.copy(writer, (&packed, block.unpacked), end - first)?;
                continue;
            }
            let lines: Vec<u8> = block.decode(&packed)?;
            for (_, json) in (*first..)
                .zip(texts::lines(&lines))
                .filter(|(event, _)| is_kept(*event))
            {
                texts.add(writer, json)?;
            }
        }
        Ok(())
    }

    fn gather(&mut self, facet: Facet, builder: &mut FacetBuilder) -> Result<(), SearchError> {
        let blocks = self.footer.facet(facet);
        let values = self.file.decode::<Dictionary>(&blocks.dictionary)?.values;
        let mut numbers = vec![None; values.len()];
        for (group, block) in blocks.columns.iter().enumerate() {
            let column: Column = self.file.decode(block)?;
            let is_kept = |event: &usize| {
                self.numbering
                    .get((group * GROUP_EVENTS + event) as u32)
                    .is_some()
            };
            for event in (0..self.footer.group_events(group)).filter(is_kept) {
                for &old in column.values(event) {
                    let value = &values[old as usize];
                    let new = *numbers[old as usize].get_or_insert_with(|| builder.number(value));
                    builder.push(new);
                }
                builder.end_event();
            }
        }
        Ok(())
    }
}

/// One input's terms, with their paths numbered as in the output.
struct TermStream<'a, R> {
    input: &'a mut Input<R>,
    path_numbers: Vec<u32>,
    next_block: usize,
    cursor: TermCursor,
    head: u64,
}

impl<R: Read + Seek> TermStream<'_, R> {
    /// With the key's start in front, which settles most comparisons.
    fn term(&self) -> (u64, &[u8], u32) {
        (
            self.head,
            &self.cursor.key,
            self.path_numbers[self.cursor.path as usize],
        )
    }

    /// False after the last term.
    fn advance(&mut self) -> Result<bool, SearchError> {
        while self.cursor.advance().is_none() {
            let Some((_, block)) = self.input.footer.terms.get(self.next_block) else {
                return Ok(false);
            };
            self.cursor = TermCursor::new(Arc::new(self.input.file.decode(block)?));
            self.next_block += 1;
        }
        let bytes = (0..8).map(|index| self.cursor.key.get(index).copied().unwrap_or_default());
        self.head = bytes.fold(0, |head, byte| head << 8 | u64::from(byte));
        Ok(true)
    }

    fn copy_postings(&mut self, buffer: &mut PostingsBuffer) -> Result<(), SearchError> {
        let (events, positions): (Vec<u8>, Vec<u8>);
        let mut postings = self.cursor.inline();
        if let Some((events_block, positions_block)) = &self.cursor.apart {
            events = self.input.file.decode(events_block)?;
            positions =
                positions_block.map_or(Ok(Vec::new()), |block| self.input.file.decode(&block))?;
            postings = Postings {
                events: &events,
                positions: &positions,
            };
        }
        let mut positions = Numbers(postings.positions);
        for event in postings.events() {
            let position = positions.next();
            if let Some(event) = self.input.numbering.get(event) {
                buffer.push(event, position);
            }
        }
        Ok(())
    }
}

fn merge_terms(
    inputs: &mut [Input<impl Read + Seek>],
    writer: &mut BlockWriter<impl Write>,
) -> Result<(Paths, TermWriter), SearchError> {
    let own_paths = inputs
        .iter_mut()
        .map(|input| Ok(input.file.decode::<Paths>(&input.footer.paths)?.0));
    let own_paths = own_paths.collect::<Result<Vec<_>, SearchError>>()?;
    let paths = Vec::from_iter(BTreeSet::from_iter(own_paths.iter().flatten().cloned()));
    let mut streams = Vec::new();
    for (input, own) in inputs.iter_mut().zip(own_paths) {
        let number = |path| paths.partition_point(|other| other < path) as u32;
        let mut stream = TermStream {
            input,
            path_numbers: own.iter().map(number).collect(),
            next_block: 0,
            cursor: TermCursor::default(),
            head: 0,
        };
        if stream.advance()? {
            streams.push(stream);
        }
    }

    // The streams that have terms left, the next last. Equal terms come in the inputs' order.
    let mut queue = Vec::from_iter(0..streams.len());
    queue.sort_by_key(|&index| std::cmp::Reverse((streams[index].term(), index)));
    let (mut terms, mut buffer) = (TermWriter::default(), PostingsBuffer::default());
    while let Some(index) = queue.pop() {
        streams[index].copy_postings(&mut buffer)?;
        let term = streams[index].term();
        if queue
            .last()
            .is_none_or(|&next| streams[next].term() != term)
        {
            if !buffer.postings().events.is_empty() {
                terms.add(writer, (term.1, term.2), buffer.postings())?;
            }
            buffer.clear();
        }
        if streams[index].advance()? {
            let own = (streams[index].term(), index);
            let place = queue.partition_point(|&other| (streams[other].term(), other) > own);
            queue.insert(place, index);
        }
    }
    Ok((Paths(paths), terms))
}
