//! Finds the entries of a list in the pages of its table.

use crate::bits::low_bits;
use crate::packed::{integers, key, records, require_lengths, Error, Result};
use crate::prf::Prf;
use crate::table::Table;

pub fn home_pages(table: &Table, list_key: &[u8], numbers: &[u8]) -> Result<Vec<u8>> {
    let list = Prf::new(key(list_key)?);
    let home = |number| i64::from(table.home(table.blank(&list, number).bucket)).to_le_bytes();
    Ok(integers(numbers)?.into_iter().flat_map(home).collect())
}

pub fn find_entries(
    table: &Table,
    keys: &[u8],
    numbers: &[u8],
    pages: &[u8],
) -> Result<(Vec<u8>, Vec<u8>)> {
    let (list, slot_key) = match records(keys)? {
        [list] => (Prf::new(list), None),
        [list, slots] if table.words == 1 => (Prf::new(list), Some(Prf::new(slots))),
        _ => return Err(Error("a key has the wrong length")),
    };
    let (numbers, pages) = (integers(numbers)?, records(pages)?);
    require_lengths(numbers.len() == pages.len())?;
    let shows_slots = table.words > 1 || slot_key.is_some();
    let words = if shows_slots { table.words as u32 } else { 0 };

    let (mut rows, mut unfinished) = (Vec::new(), Vec::new());
    for ((probe, &number), page) in (0u32..).zip(&numbers).zip(pages) {
        let found = |mut contents: u128| {
            if let Some(slot_key) = &slot_key {
                contents ^= table.slot_mask(slot_key, number);
            }
            let document = low_bits(contents, table.document_bits) as u32;
            let slots = (0..words).map(|word| {
                let shift = table.document_bits + word * table.slot_bits;
                low_bits(contents >> shift, table.slot_bits) as u32
            });
            if document < table.documents && slots.clone().all(|slot| slot < table.slots) {
                let row = [number, document].into_iter().chain(slots);
                rows.extend(row.flat_map(u32::to_le_bytes));
            }
        };
        if table.search(page, &table.blank(&list, number), found)? {
            unfinished.extend(probe.to_le_bytes());
        }
    }
    Ok((rows, unfinished))
}
