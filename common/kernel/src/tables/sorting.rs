//! Sorts by a pseudorandom key: in two rounds of dealing, the second of which fits the cache.

use rayon::prelude::*;

const MOST_FIRST_BITS: u32 = 10;
const MOST_SECOND_BITS: u32 = 12;
const FEW: usize = 1 << 10;

/// `lead` must rise with the items' order, and should spread them over all of u32. `dealt` is
/// room to work in.
pub fn sort<T: Copy + Ord + Send>(
    items: &mut [T],
    dealt: &mut Vec<T>,
    lead: impl Fn(&T) -> u32 + Sync,
) {
    if items.len() <= FEW {
        return items.sort_unstable();
    }
    dealt.resize(items.len(), items[0]);
    // Many more piles than items would take longer to count than to fill.
    let bits = items.len().ilog2();
    let first = bits
        .saturating_sub(MOST_SECOND_BITS)
        .clamp(1, MOST_FIRST_BITS);
    let second = (bits - first).min(MOST_SECOND_BITS);
    let piles = deal(items, dealt, first, &lead);
    let places = cut(items, piles.iter().map(|pile| pile.len()));
    piles.into_par_iter().zip(places).for_each(|(pile, place)| {
        for few in deal(pile, place, second, |item| lead(item) << first) {
            few.sort_unstable();
        }
    });
}

/// Copies the items into piles, by the top `bits` of their lead.
fn deal<'a, T: Copy>(
    items: &[T],
    output: &'a mut [T],
    bits: u32,
    lead: impl Fn(&T) -> u32,
) -> Vec<&'a mut [T]> {
    let pile_of = |item| (lead(item) >> (u32::BITS - bits)) as usize;
    let mut sizes = vec![0; 1 << bits];
    for item in items {
        sizes[pile_of(item)] += 1;
    }
    let start = |end: &mut usize, size| Some(std::mem::replace(end, *end + size));
    let mut free: Vec<_> = sizes.iter().scan(0, start).collect();
    for item in items {
        let place = &mut free[pile_of(item)];
        output[*place] = *item;
        *place += 1;
    }
    cut(output, sizes.into_iter())
}

fn cut<T>(mut items: &mut [T], sizes: impl Iterator<Item = usize>) -> Vec<&mut [T]> {
    sizes
        .map_while(|size| items.split_off_mut(..size))
        .collect()
}
