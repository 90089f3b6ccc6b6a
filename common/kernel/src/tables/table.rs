//! A table of entries: their addresses, and the pages that hold them in the order of those.

use super::bits::{low_bits, Reader, Writer};
use super::prf::{Prf, LONGEST_PIECE};
use crate::packed::{Error, Result};
use crate::tree::{Page, PAGE_BYTES};

const HEAD_BITS: usize = 32 + 32 + 16;
const NO_BUCKET: u32 = u32::MAX;

/// (words, documents, slots, check bits, home pages, pages, salt).
pub type Shape = (usize, u32, u32, u32, u32, u32, u64);

pub struct Table {
    pub words: usize,
    pub documents: u32,
    /// Also the number of entries, and of buckets.
    pub slots: u32,
    pub document_bits: u32,
    pub slot_bits: u32,
    check_bits: u32,
    home_pages: u32,
    pages: u32,
    salt: u64,
}

/// Ordered as stored, by nothing that tells a real entry from the fill.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    pub bucket: u32,
    pub check: u64,
    pub contents: u128,
}

impl Table {
    pub fn new(shape: Shape) -> Result<Self> {
        let (words, documents, slots, check_bits, home_pages, pages, salt) = shape;
        let is_possible = (1..=LONGEST_PIECE).contains(&words)
            && documents <= 1 << 24
            && (1..=1 << 26).contains(&slots)
            && check_bits <= 64
            && (1..=pages).contains(&home_pages);
        if !is_possible {
            return Err(Error("no table has this shape"));
        }
        let bits_below = |count: u32| u32::BITS - count.saturating_sub(1).leading_zeros();
        Ok(Self {
            words,
            documents,
            slots,
            document_bits: bits_below(documents),
            slot_bits: bits_below(slots),
            check_bits,
            home_pages,
            pages,
            salt,
        })
    }

    /// Entry `number` of a list, with its mask in place of its contents.
    pub fn blank(&self, list: &Prf, number: u32) -> Entry {
        self.blank_of(list.at(self.inputs(number)))
    }

    /// The first `count` blanks of a list.
    pub fn blanks<'a>(
        &'a self,
        list: &Prf,
        count: usize,
        scratch: &'a mut Vec<[[u8; 16]; 2]>,
    ) -> impl Iterator<Item = Entry> + 'a {
        scratch.clear();
        scratch.extend((0..count as u32).map(|number| self.inputs(number).map(u128::to_le_bytes)));
        list.apply(scratch.as_flattened_mut());
        scratch
            .iter()
            .map(|values| self.blank_of(values.map(u128::from_le_bytes)))
    }

    fn inputs(&self, number: u32) -> [u128; 2] {
        let input = u128::from(self.salt) << 64 | u128::from(number);
        [input, input | 1 << 32]
    }

    fn blank_of(&self, [address, mask]: [u128; 2]) -> Entry {
        Entry {
            bucket: ((u128::from(address as u64) * u128::from(self.slots)) >> 64) as u32,
            check: low_bits(address >> 64, self.check_bits) as u64,
            contents: low_bits(mask, self.content_bits()),
        }
    }

    /// The second mask on a single word's slot, from the blank that its slot key gives.
    pub fn slot_mask(&self, blank: Entry) -> u128 {
        blank.contents >> self.document_bits << self.document_bits
    }

    /// The first page that may hold entries of this bucket.
    pub fn home(&self, bucket: u32) -> u32 {
        (u64::from(bucket) * u64::from(self.home_pages) / u64::from(self.slots)) as u32
    }

    /// Each of the sorted entries goes to its home page, or to the first later one with room.
    pub fn pack(&self, mut entries: &[Entry]) -> Result<Vec<u8>> {
        let mut pages = vec![[0; PAGE_BYTES]; self.pages as usize];
        let entry_bits = (1 + self.check_bits + self.content_bits()) as usize;
        let first_bucket = |entries: &[Entry]| entries.first().map_or(NO_BUCKET, |e| e.bucket);
        for (number, page) in (0u64..).zip(&mut pages) {
            let first = first_bucket(entries);
            let end = ((number + 1) * u64::from(self.slots)).div_ceil(self.home_pages.into());
            let fits = |&(before, entry): &(usize, &Entry)| {
                let bits = HEAD_BITS + (entry.bucket - first) as usize + (before + 1) * entry_bits;
                u64::from(entry.bucket) < end && bits <= 8 * PAGE_BYTES
            };
            let (held, rest) =
                entries.split_at(entries.iter().enumerate().take_while(fits).count());
            let mut writer = Writer::new(page);
            writer.put(first.into(), 32);
            writer.put(first_bucket(rest).into(), 32);
            writer.put(held.len() as u128, 16);
            let mut bucket = first;
            for entry in held {
                writer.put_unary(entry.bucket - bucket);
                writer.put(entry.check.into(), self.check_bits);
                writer.put(entry.contents, self.content_bits());
                bucket = entry.bucket;
            }
            entries = rest;
        }
        match entries {
            [] => Ok(pages.into_flattened()),
            _ => Err(Error("the entries overflow their table")),
        }
    }

    /// Gives `found` the unmasked contents of each entry at this address, and says whether the
    /// next page may hold more.
    pub fn search(&self, page: &Page, blank: &Entry, mut found: impl FnMut(u128)) -> Result<bool> {
        let mut reader = Reader::new(page);
        let (mut bucket, next) = (reader.take(32)?, reader.take(32)?);
        let wanted = u128::from(blank.bucket);
        for _ in 0..reader.take(16)? {
            bucket += u128::from(reader.take_unary()?);
            if bucket > wanted {
                break;
            } else if bucket < wanted {
                reader.skip(self.check_bits + self.content_bits());
                continue;
            }
            let check = reader.take(self.check_bits)?;
            let contents = reader.take(self.content_bits())?;
            if check == u128::from(blank.check) {
                found(contents ^ blank.contents);
            }
        }
        Ok(next <= wanted)
    }

    fn content_bits(&self) -> u32 {
        self.document_bits + self.words as u32 * self.slot_bits
    }
}
