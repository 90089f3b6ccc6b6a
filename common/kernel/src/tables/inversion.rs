//! Builds a table: the `once` and `more` lists of every piece of one length, and the fill.

use rayon::prelude::*;

use super::prf::{fingerprint, key_input, list_key, Prf, Purpose, Tokens};
use super::sorting::sort;
use super::table::{Entry, Table};
use crate::memory::{recycled, with_huge_pages};
use crate::packed::{key, records, require_lengths, Error, Key, Result};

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
    let mut spare = with_huge_pages(table.slots as usize);
    sort(&mut starts, &mut spare, |start| (start.name >> 96) as u32);
    let mut entries = recycled(spare);
    entries.resize(table.slots as usize, Entry::default());
    let (real, unused) = entries.split_at_mut(starts.len());
    match &mut whole_pieces(&starts, real)[..] {
        [(starts, entries)] => lists.enter(starts, entries),
        parts => (parts.par_iter_mut()).for_each(|(starts, entries)| lists.enter(starts, entries)),
    }
    let fill = Prf::new(fill);
    let (count, mut scratch) = (unused.len(), Vec::new());
    for (entry, blank) in unused
        .iter_mut()
        .zip(table.blanks(&fill, count, &mut scratch))
    {
        *entry = blank;
    }
    sort(&mut entries, &mut recycled(starts), |entry| {
        entry.bucket.unbounded_shl(u32::BITS - table.slot_bits)
    });
    table.pack(&entries)
}

impl Lists<'_> {
    fn starts(&self, tokens: &[Tokens]) -> Vec<Start> {
        let mut starts = with_huge_pages(self.table.slots as usize);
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

    fn enter(&self, starts: &[Start], mut entries: &mut [Entry]) {
        let words = self.table.words;
        let document = |start: &Start| start.contents & ((1 << self.table.document_bits) - 1);
        let fingerprint = |piece: &[Start]| piece[0].name >> 32 << 32;
        let input = |piece| key_input(fingerprint(piece), words, Purpose::Once);
        let mut once_keys: Vec<_> = starts.chunk_by(is_same_piece).map(input).collect();
        self.secret
            .apply(once_keys.as_flattened_mut().as_chunks_mut().0);

        let (mut once, mut more, mut scratch) = (Vec::new(), Vec::new(), Vec::new());
        let (mut drawn, mut shuffled) = (Vec::new(), Vec::new());
        for (piece, once_key) in starts.chunk_by(is_same_piece).zip(&once_keys) {
            for own in piece.chunk_by(|one, next| document(one) == document(next)) {
                if let [only] = own {
                    once.push(only.contents);
                    continue;
                }
                drawn.extend(
                    own.iter()
                        .map(|start| u128::from(start.name as u32).to_le_bytes()),
                );
                self.draw.apply(&mut drawn);
                let ranks = drawn.drain(..).map(u128::from_le_bytes);
                shuffled.extend(ranks.zip(own.iter().map(|start| start.contents)));
                shuffled.sort_unstable_by_key(|&(rank, _)| rank);
                let mut contents = shuffled.drain(..).map(|(_, contents)| contents);
                once.extend(contents.next());
                more.extend(contents);
            }
            let key = |purpose| list_key(&self.secret, fingerprint(piece), words, purpose);
            let mut write = |list: &mut Vec<u128>, list_key: &Key, for_slots| {
                let count = list.len();
                if words == 1 {
                    let blanks = self
                        .table
                        .blanks(&Prf::new(&key(for_slots)), count, &mut scratch);
                    for (contents, blank) in list.iter_mut().zip(blanks) {
                        *contents ^= self.table.slot_mask(blank);
                    }
                }
                let blanks = self.table.blanks(&Prf::new(list_key), count, &mut scratch);
                let own;
                (own, entries) = std::mem::take(&mut entries).split_at_mut(count);
                for ((entry, blank), contents) in own.iter_mut().zip(blanks).zip(list.drain(..)) {
                    *entry = blank;
                    entry.contents ^= contents;
                }
            };
            write(&mut once, once_key, Purpose::OnceSlots);
            if !more.is_empty() {
                write(&mut more, &key(Purpose::More), Purpose::MoreSlots);
            }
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
    mut starts: &'a [Start],
    mut entries: &'a mut [Entry],
) -> Vec<(&'a [Start], &'a mut [Entry])> {
    let mut parts = Vec::new();
    while starts.len() > ENTRIES_PER_PART {
        let last = starts[ENTRIES_PER_PART];
        let size = starts.partition_point(|start| *start < last || is_same_piece(start, &last));
        parts.extend(starts.split_off(..size).zip(entries.split_off_mut(..size)));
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
