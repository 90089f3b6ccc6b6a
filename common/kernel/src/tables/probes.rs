//! Finds the entries of lists in the pages of their tables.

use super::bits::low_bits;
use super::prf::Prf;
use super::table::{Entry, Table};
use crate::packed::{integers, records, Error, Result};
use crate::tree::Page;

/// The search for some entries of one list.
pub struct Probe {
    table: Table,
    slot_key: Option<Prf>,
    numbers: Vec<u32>,
    /// For each entry that is still sought: its place in `numbers`, its address, and the next leaf
    /// that may hold it.
    sought: Vec<(u32, Entry, u64)>,
    /// The place of the number, and the unmasked contents.
    found: Vec<(u32, u128)>,
}

impl Probe {
    pub fn new(table: Table, first_page: u32, keys: &[u8], numbers: &[u8]) -> Result<Self> {
        let (list, slot_key) = match records(keys)? {
            [list] => (Prf::new(list), None),
            [list, slots] if table.words == 1 => (Prf::new(list), Some(Prf::new(slots))),
            _ => return Err(Error("a key has the wrong length")),
        };
        let numbers = integers(numbers)?;
        let sought = (0..).zip(&numbers).map(|(place, &number)| {
            let blank = table.blank(&list, number);
            let home = u64::from(first_page) + u64::from(table.home(blank.bucket));
            (place, blank, home)
        });
        Ok(Self {
            sought: sought.collect(),
            table,
            slot_key,
            numbers,
            found: Vec::new(),
        })
    }

    pub fn leaves_needed(&self) -> impl Iterator<Item = u64> + '_ {
        self.sought.iter().map(|&(_, _, leaf)| leaf)
    }

    pub fn search<'a>(&mut self, leaf: impl Fn(u64) -> &'a Page) -> Result<()> {
        for (place, blank, number) in std::mem::take(&mut self.sought) {
            let found = |mut contents| {
                if let Some(key) = &self.slot_key {
                    contents ^= self
                        .table
                        .slot_mask(self.table.blank(key, self.numbers[place as usize]));
                }
                self.found.push((place, contents));
            };
            if self.table.search(leaf(number), &blank, found)? {
                self.sought.push((place, blank, number + 1));
            }
        }
        Ok(())
    }

    /// The rows of the wanted documents, and the lowest document of each number, up to the first
    /// number that has no entry.
    pub fn finish(mut self, wanted: &[u8]) -> (Vec<u8>, Vec<u32>) {
        let table = &self.table;
        let shows_slots = table.words > 1 || self.slot_key.is_some();
        let words = if shows_slots { table.words as u32 } else { 0 };
        let (mut rows, mut lowest) = (Vec::new(), Vec::<u32>::new());
        self.found.sort_by_key(|&(place, _)| place);
        for (place, contents) in self.found {
            let document = low_bits(contents, table.document_bits) as u32;
            let slots = (0..words).map(|word| {
                let shift = table.document_bits + word * table.slot_bits;
                low_bits(contents >> shift, table.slot_bits) as u32
            });
            if document >= table.documents || slots.clone().any(|slot| slot >= table.slots) {
                continue;
            }
            if place as usize > lowest.len() {
                break;
            }
            match lowest.get_mut(place as usize) {
                Some(known) => *known = document.min(*known),
                None => lowest.push(document),
            }
            if wanted.get(document as usize).is_some_and(|&mark| mark != 0) {
                let row = [document].into_iter().chain(slots);
                rows.extend(row.flat_map(u32::to_le_bytes));
            }
        }
        (rows, lowest)
    }
}
