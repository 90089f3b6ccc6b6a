//! Walks the links of a document to propose where a phrase lies, in time linear in its occurrences.

use std::cell::RefCell;

use crate::jobs::fill_in_parts;
use crate::links::{Link, Prf};
use crate::packed::{integers, key, records, require_lengths, Result};

const ABSENT: u32 = 0;
const LIKELY: u32 = 1;
const DOUBTFUL: u32 = 2;

const LINKS_PER_PART: usize = 1 << 16;

thread_local! {
    static TABLES: RefCell<Tables> = RefCell::new(Tables::new());
}

pub fn walk_links(
    link_key: &[u8],
    document: u32,
    left: &[u8],
    right: &[u8],
    mask: u16,
) -> Result<Vec<u8>> {
    let prf = Prf::new(key(link_key)?);
    let (left, right) = (records(left)?, records(right)?);
    let pairs = TABLES.with_borrow_mut(|tables| tables.walk(&prf, document, left, right, mask));
    let halves = pairs.iter().flat_map(|pair| [pair.out, pair.in_]);
    Ok(halves.flat_map(u16::to_le_bytes).collect())
}

pub fn propose(
    keys: &[&[u8]],
    documents: &[u8],
    counts: &[&[u8]],
    links: &[&[u8]],
    mask: u16,
) -> Result<Vec<u8>> {
    let documents = integers(documents)?;
    require_lengths(keys.len() + 1 == counts.len() && counts.len() == links.len())?;
    let prfs: Vec<_> = keys
        .iter()
        .map(|each| key(each).map(Prf::new))
        .collect::<Result<_>>()?;
    let by_word: Vec<_> = std::iter::zip(counts, links)
        .map(|(counts, links)| by_document(counts, links, documents.len()))
        .collect::<Result<_>>()?;

    let width = 1 + by_word.len();
    let link_count = links.iter().map(|each| each.len()).sum::<usize>() / size_of::<Link>();
    let documents_per_part = documents.len() / (1 + link_count / LINKS_PER_PART);
    let mut output = vec![ABSENT; width * documents.len()];
    fill_in_parts(
        &mut output,
        width * documents_per_part.max(1),
        |start, part| {
            TABLES.with_borrow_mut(|tables| {
                for (k, row) in (start / width..).zip(part.chunks_mut(width)) {
                    let words: Vec<_> = by_word.iter().map(|word| word[k]).collect();
                    tables.propose(&prfs, documents[k], &words, mask, row);
                }
            });
            Ok(())
        },
    )?;
    Ok(output.into_iter().flat_map(u32::to_le_bytes).collect())
}

fn by_document<'a>(counts: &[u8], links: &'a [u8], documents: usize) -> Result<Vec<&'a [Link]>> {
    let mut rest = records(links)?;
    let counts = integers(counts)?;
    let parts: Vec<_> = counts
        .iter()
        .map_while(|&count| rest.split_off(..count as usize))
        .collect();
    require_lengths(counts.len() == documents && parts.len() == documents && rest.is_empty())?;
    Ok(parts)
}

fn out_of(link: &Link) -> usize {
    u16::from_le_bytes([link[0], link[1]]).into()
}

fn in_of(link: &Link) -> usize {
    u16::from_le_bytes([link[2], link[3]]).into()
}

/// One step of a walk.
struct Pair {
    out: u16,
    in_: u16,
    /// Either value is held by more than one occurrence.
    repeats: bool,
}

/// An occurrence that links lead to from the first word.
#[derive(Clone, Copy)]
struct Reached {
    occurrence: u32,
    /// Its predecessor's place among those reached for the word before.
    parent: u32,
    doubtful: bool,
}

/// Indexed by link value, and all zero between uses. Undoing a use is cheaper than clearing.
struct Tables {
    out_counts: Box<[u8; 1 << 16]>,
    in_counts: Box<[u8; 1 << 16]>,
    /// One more than a place in a list, or zero for none.
    places: Box<[u32; 1 << 16]>,
}

impl Tables {
    fn new() -> Self {
        Self {
            out_counts: Box::new([0; 1 << 16]),
            in_counts: Box::new([0; 1 << 16]),
            places: Box::new([0; 1 << 16]),
        }
    }

    fn walk(
        &mut self,
        prf: &Prf,
        document: u32,
        left: &[Link],
        right: &[Link],
        mask: u16,
    ) -> Vec<Pair> {
        let count = |slot: &mut u8| *slot = slot.saturating_add(1);
        for link in left {
            count(&mut self.out_counts[out_of(link)]);
        }
        for link in right {
            count(&mut self.in_counts[in_of(link)]);
        }
        let pairs = (0..left.len().min(right.len()) as u32)
            .map_while(|j| {
                let link = prf.at(document, j);
                let (out, in_) = (out_of(&link) as u16 & mask, in_of(&link) as u16 & mask);
                let outs = self.out_counts[usize::from(out)];
                let ins = self.in_counts[usize::from(in_)];
                let repeats = outs > 1 || ins > 1;
                (outs > 0 && ins > 0).then_some(Pair { out, in_, repeats })
            })
            .collect();
        for link in left {
            self.out_counts[out_of(link)] = 0;
        }
        for link in right {
            self.in_counts[in_of(link)] = 0;
        }
        pairs
    }

    /// Writes the verdict and one occurrence of each word into `row`, if links lead all the way.
    fn propose(
        &mut self,
        prfs: &[Prf],
        document: u32,
        words: &[&[Link]],
        mask: u16,
        row: &mut [u32],
    ) {
        let everywhere = (0..words[0].len() as u32).map(|occurrence| Reached {
            occurrence,
            parent: 0,
            doubtful: false,
        });
        let mut levels = vec![everywhere.collect::<Vec<_>>()];
        for (i, prf) in prfs.iter().enumerate() {
            let pairs = self.walk(prf, document, words[i], words[i + 1], mask);
            let reached = self.follow(&levels[i], words[i], &pairs, words[i + 1]);
            if reached.is_empty() {
                return;
            }
            levels.push(reached);
        }
        let ends = (0..).zip(&levels[prfs.len()]);
        let Some((mut place, end)) = ends.min_by_key(|(_, end)| end.doubtful) else {
            return;
        };
        row[0] = if end.doubtful { DOUBTFUL } else { LIKELY };
        for (level, occurrence) in levels.iter().zip(&mut row[1..]).rev() {
            let reached = level[place as usize];
            (*occurrence, place) = (reached.occurrence, reached.parent);
        }
    }

    /// The occurrences in `right` that the pairs lead to from those reached in `left`.
    fn follow(
        &mut self,
        from: &[Reached],
        left: &[Link],
        pairs: &[Pair],
        right: &[Link],
    ) -> Vec<Reached> {
        if pairs.is_empty() {
            return Vec::new();
        }
        // Both tables are filled backwards, so that the first of equal values stays.
        let out_at = |reached: &Reached| out_of(&left[reached.occurrence as usize]);
        for (place, reached) in from.iter().enumerate().rev() {
            self.places[out_at(reached)] = place as u32 + 1;
        }
        let leaving: Vec<_> = pairs
            .iter()
            .filter_map(|pair| Some((pair, self.places[usize::from(pair.out)].checked_sub(1)?)))
            .collect();
        for reached in from {
            self.places[out_at(reached)] = 0;
        }

        for (place, (pair, _)) in leaving.iter().enumerate().rev() {
            self.places[usize::from(pair.in_)] = place as u32 + 1;
        }
        let reached = (0..).zip(right).filter_map(|(occurrence, link)| {
            let (pair, parent) = leaving[self.places[in_of(link)].checked_sub(1)? as usize];
            Some(Reached {
                occurrence,
                parent,
                doubtful: pair.repeats || from[parent as usize].doubtful,
            })
        });
        let reached = reached.collect();
        for (pair, _) in &leaving {
            self.places[usize::from(pair.in_)] = 0;
        }
        reached
    }
}
