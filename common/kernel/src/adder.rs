//! Affine additions that share one inversion (Montgomery's trick): six multiplications each.

use crate::curve::{Field, Point};

/// A point to add, and whether to negate it first.
pub type Term<'a, F> = (&'a Point<F>, bool);

/// How many terms ahead to fetch. A wide table is far larger than the cache.
const LOOK_AHEAD: usize = 6;

/// Holds scratch space between batches.
#[derive(Default)]
pub struct Adder<F> {
    runs: Vec<F>,
    /// products[i] = runs[0] ⋯ runs[i].
    products: Vec<F>,
}

impl<F: Field> Adder<F> {
    /// Adds each term to its sum. Does nothing and returns false if a term and its sum share an x.
    pub fn add(&mut self, sums: &mut [Point<F>], terms: &[Term<F>]) -> bool {
        let Self { runs, products } = self;
        runs.resize(sums.len(), F::default());
        products.resize(sums.len(), F::default());

        // The slope to (x, −y) is (y + y_sum) / (x_sum − x), so a negated term costs nothing more.
        for (i, (sum, &(term, negate))) in sums.iter().zip(terms).enumerate() {
            if let Some((ahead, _)) = terms.get(i + LOOK_AHEAD) {
                prefetch(ahead);
            }
            let ends = [&sum.x, &term.x];
            runs[i].set_difference(ends[usize::from(!negate)], ends[usize::from(negate)]);
            match products.split_at_mut(i) {
                ([.., before], rest) => rest[0].set_product(before, &runs[i]),
                ([], rest) => rest[0] = runs[i],
            }
        }
        let mut inverse = match products.last() {
            None => return true,
            Some(product) if *product == F::default() => return false,
            Some(product) => product.inverse(),
        };

        let (mut slope, mut scratch) = (F::default(), F::default());
        for (i, (sum, &(term, negate))) in sums.iter_mut().zip(terms).enumerate().rev() {
            if negate {
                slope.set_sum(&term.y, &sum.y);
            } else {
                slope.set_difference(&term.y, &sum.y);
            }
            slope.multiply(&inverse);
            if i > 0 {
                inverse.multiply(&runs[i]);
                slope.multiply(&products[i - 1]);
            }
            // x' = slope² − x − x_term, and y' = slope · (x − x') − y.
            let Point { x, y } = *sum;
            sum.x.set_square(&slope);
            sum.x.subtract(&x);
            sum.x.subtract(&term.x);
            scratch.set_difference(&x, &sum.x);
            scratch.multiply(&slope);
            sum.y.set_difference(&scratch, &y);
        }
        true
    }
}

pub fn prefetch<F>(point: &Point<F>) {
    let start = std::ptr::from_ref(point).cast::<u8>();
    for offset in [0, size_of::<F>(), size_of::<Point<F>>() - 1] {
        crate::memory::prefetch(start.wrapping_add(offset));
    }
}
