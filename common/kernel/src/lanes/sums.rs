//! Sums of points of G1, by affine additions that share an inversion.
//!
//! Which point a term names decides an address. Its sign is applied by a mask.

use std::array::from_fn;

use blst::{blst_fp, blst_fr};

use super::field::Fp;
use super::{groups, Lanes, WIDTH};
use crate::adder::{prefetch, Term};
use crate::curve::Point;
use crate::fixed_base::Table;

/// So many additions make an inversion cheap.
const FULL_BATCH: usize = 64;
/// How many groups of terms ahead to fetch.
const LOOK_AHEAD: usize = 3;

pub type Points<L> = Point<Fp<L>>;

impl<L: Lanes> Points<L> {
    pub fn of(terms: &[Term<blst_fp>; WIDTH]) -> Self {
        let masks = terms.map(|(_, negate)| u64::from(negate).wrapping_neg());
        Self {
            x: Fp::of(terms.map(|(point, _)| &point.x)),
            y: Fp::signed(terms.map(|(point, _)| &point.y), masks),
        }
    }

    pub fn values(&self) -> [Point<blst_fp>; WIDTH] {
        let (x, y) = (self.x.values(), self.y.values());
        from_fn(|lane| Point {
            x: x[lane],
            y: y[lane],
        })
    }
}

/// Holds scratch space between batches.
pub struct Adder<L> {
    /// For each sum: its line's run, and its rise times the runs of all earlier sums.
    lines: Vec<(Fp<L>, Fp<L>)>,
}

impl<L: Lanes> Adder<L> {
    pub fn new() -> Self {
        Self { lines: Vec::new() }
    }

    /// Adds `term(i)` to sum i. None if any two of those share an x.
    pub fn add(&mut self, sums: &mut [Points<L>], term: impl Fn(usize) -> Points<L>) -> Option<()> {
        let chord = |i, sum: &Points<L>| {
            let term = term(i);
            (&term.x - &sum.x, &term.y - &sum.y)
        };
        self.follow(sums, chord, false)
    }

    pub fn double(&mut self, points: &mut [Points<L>]) -> Option<()> {
        let tangent = |_, Point { x, y }: &Points<L>| (y + y, Fp::sum(&[&x.square(); 3], &[]));
        self.follow(points, tangent, true)
    }

    /// Moves each point to the negative of the third point on its line, given as (run, rise).
    fn follow(
        &mut self,
        points: &mut [Points<L>],
        line: impl Fn(usize, &Points<L>) -> (Fp<L>, Fp<L>),
        is_tangent: bool,
    ) -> Option<()> {
        self.lines.clear();
        let mut product = Fp::one();
        for (i, point) in points.iter().enumerate() {
            let (run, rise) = line(i, point);
            self.lines.push((run, &rise * &product));
            product = &product * &run;
        }
        let mut inverse = product.inverse()?;
        for (Point { x, y }, (run, rise)) in points.iter_mut().zip(&self.lines).rev() {
            let slope = rise * &inverse;
            inverse = &inverse * run;
            // A chord's second point lies at x + run.
            let both = &[&*x, &*x, run][..3 - usize::from(is_tangent)];
            let third = Fp::sum(&[&slope.square()], both);
            *y = &(&slope * &(&*x - &third)) - y;
            *x = third;
        }
        Some(())
    }
}

/// The sum of each column of a matrix of terms. `columns` is a multiple of the lanes' width.
pub fn of_columns<'a, L: Lanes, Row: Iterator<Item = Term<'a, blst_fp>>>(
    rows: usize,
    columns: usize,
    row: impl Fn(usize) -> Row,
) -> Option<Vec<Point<blst_fp>>> {
    // Few columns have few to share an inversion, so several rows are summed side by side.
    let width = columns / WIDTH;
    let mut strands = (FULL_BATCH / width).clamp(1, rows.div_ceil(2));
    let (mut adder, mut sums, mut terms) = (Adder::<L>::new(), Vec::new(), Vec::new());
    for first in (0..rows).step_by(strands) {
        terms.clear();
        (first..rows.min(first + strands)).for_each(|number| terms.extend(row(number)));
        let terms = terms.as_chunks::<WIDTH>().0;
        let term = |i: usize| {
            let ahead = terms.get(i + LOOK_AHEAD).into_iter().flatten();
            ahead.for_each(|(point, _)| prefetch(point));
            Points::of(&terms[i])
        };
        match first {
            0 => sums.extend((0..terms.len()).map(term)),
            _ => adder.add(&mut sums[..terms.len()], term)?,
        }
    }
    while strands > 1 {
        strands = strands.div_ceil(2);
        let (kept, folded) = sums.split_at_mut(strands * width);
        adder.add(&mut kept[..folded.len()], |i| folded[i])?;
        sums.truncate(strands * width);
    }
    Some(sums.iter().flat_map(Points::values).collect())
}

pub fn powers<L: Lanes>(
    table: &Table<blst_fp>,
    scalars: &[blst_fr],
) -> Option<Vec<Point<blst_fp>>> {
    let digits = table.digits(groups(scalars).flatten())?;
    let row = |window| table.terms(window, &digits);
    let mut powers = of_columns::<L, _>(table.windows, digits.len(), row)?;
    powers.truncate(scalars.len());
    Some(powers)
}
