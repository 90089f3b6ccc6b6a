//! Builds a table: the `once` and `more` lists of every piece of one length, and the fill.

use rayon::prelude::*;

use crate::memory::with_huge_pages;
use crate::packed::{key, records, require_lengths, Error, Result};
use crate::prf::{fingerprint, list_key, Prf, Purpose, Tokens};
use crate::sorting::sort;
use crate::table::{Entry, Table};

const ENTRIES_PER_PART: usize = 1 << 14;

/// Word, document, location and slot, as little-endian u32.
type Occurrence = [u8; 16];
const WORD: usize = 0;
const DOCUMENT: usize = 1;
const LOCATION: usize = 2;
const SLOT: usize = 3;

/// An occurrence of a piece.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Start {
    /// The piece's fingerprint, above the number of the occurrence of its first word.
    name: u128,
    /// The document's number, and above it the slot of each word.
    contents: u128,
}

struct List {
    key: Prf,
    slot_key: Option<Box<Prf>>,
    length: u32,
}

struct Lists<'a> {
    table: &'a Table,
    occurrences: &'a [Occurrence],
    secret: Prf,
    draw: Prf,
}

pub fn build_table(
    table: &Table,
    secret: &[u8],
    tokens: &[u8],
    occurrences: &[u8],
    seeds: &[u8],
) -> Result<Vec<u8>> {
    let (tokens, occurrences) = (records(tokens)?, records(occurrences)?);
    let [draw, fill] = records(seeds)? else {
        return Err(Error("a table takes two seeds"));
    };
    require_lengths(occurrences.len() <= table.slots as usize)?;
    let is_in_range = |each: &Occurrence| {
        (field(each, WORD) as usize) < tokens.len()
            && field(each, DOCUMENT) < table.documents
            && field(each, SLOT) < table.slots
    };
    if !occurrences.iter().all(is_in_range) {
        return Err(Error("an index is past the end of its table"));
    }
    let lists = Lists {
        table,
        occurrences,
        secret: Prf::new(key(secret)?),
        draw: Prf::new(draw),
    };

    let mut starts = lists.starts(tokens);
    sort(&mut starts, |start| (start.name >> 96) as u32);
    let mut entries = with_huge_pages(table.slots as usize);
    entries.resize(table.slots as usize, Entry::default());
    let (real, unused) = entries.split_at_mut(starts.len());
    match &mut whole_pieces(&mut starts, real)[..] {
        [(starts, entries)] => lists.enter(starts, entries),
        parts => (parts.par_iter_mut()).for_each(|(starts, entries)| lists.enter(starts, entries)),
    }
    drop(starts);
    let fill = Prf::new(fill);
    for (number, entry) in (0..).zip(unused) {
        *entry = table.blank(&fill, number);
    }
    sort(&mut entries, |entry| {
        entry.bucket.unbounded_shl(u32::BITS - table.slot_bits)
    });
    table.pack(&entries)
}

impl Lists<'_> {
    fn starts(&self, tokens: &[Tokens]) -> Vec<Start> {
        let mut starts = with_huge_pages(self.occurrences.len());
        for (number, piece) in (0..).zip(self.occurrences.windows(self.table.words)) {
            let (first, last) = (&piece[0], &piece[piece.len() - 1]);
            let span = field(last, LOCATION).wrapping_sub(field(first, LOCATION));
            if field(first, DOCUMENT) == field(last, DOCUMENT) && span as usize == piece.len() - 1 {
                let words = piece.iter().map(|each| &tokens[field(each, WORD) as usize]);
                starts.push(Start {
                    name: fingerprint(words) | number,
                    contents: self.contents(piece),
                });
            }
        }
        starts
    }

    fn enter(&self, starts: &mut [Start], entries: &mut [Entry]) {
        let document = |start: &Start| start.contents & ((1 << self.table.document_bits) - 1);
        let mut unfilled = entries.iter_mut();
        for piece in starts.chunk_by_mut(is_same_piece) {
            let fingerprint = piece[0].name >> 32 << 32;
            let mut once = self.list(fingerprint, Purpose::Once, Purpose::OnceSlots);
            let mut more = None;
            for own in piece.chunk_by_mut(|one, next| document(one) == document(next)) {
                if own.len() > 1 {
                    own.sort_by_cached_key(|start| self.draw.at([(start.name as u32).into()]));
                }
                for (place, (start, entry)) in own.iter().zip(&mut unfilled).enumerate() {
                    let list = match place {
                        0 => &mut once,
                        _ => more.get_or_insert_with(|| {
                            self.list(fingerprint, Purpose::More, Purpose::MoreSlots)
                        }),
                    };
                    *entry = self.table.blank(&list.key, list.length);
                    entry.contents ^= start.contents;
                    if let Some(slot_key) = &list.slot_key {
                        entry.contents ^= self.table.slot_mask(slot_key, list.length);
                    }
                    list.length += 1;
                }
            }
        }
    }

    fn list(&self, fingerprint: u128, purpose: Purpose, for_slots: Purpose) -> List {
        let words = self.table.words;
        let keyed = |purpose| Prf::new(&list_key(&self.secret, fingerprint, words, purpose));
        List {
            key: keyed(purpose),
            slot_key: (words == 1).then(|| Box::new(keyed(for_slots))),
            length: 0,
        }
    }

    fn contents(&self, piece: &[Occurrence]) -> u128 {
        let slots = piece.iter().rev().fold(0, |later, each| {
            later << self.table.slot_bits | u128::from(field(each, SLOT))
        });
        slots << self.table.document_bits | u128::from(field(&piece[0], DOCUMENT))
    }
}

/// Cuts both slices alike into parts, but never within a piece.
fn whole_pieces<'a>(
    mut starts: &'a mut [Start],
    mut entries: &'a mut [Entry],
) -> Vec<(&'a mut [Start], &'a mut [Entry])> {
    let mut parts = Vec::new();
    while starts.len() > ENTRIES_PER_PART {
        let last = starts[ENTRIES_PER_PART];
        let size = starts.partition_point(|start| *start < last || is_same_piece(start, &last));
        parts.extend(
            starts
                .split_off_mut(..size)
                .zip(entries.split_off_mut(..size)),
        );
    }
    parts.push((starts, entries));
    parts
}

fn is_same_piece(one: &Start, other: &Start) -> bool {
    one.name >> 32 == other.name >> 32
}

fn field(occurrence: &Occurrence, column: usize) -> u32 {
    u32::from_le_bytes(occurrence.as_chunks().0[column])
}
