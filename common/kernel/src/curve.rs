//! Safe wrappers of blst's field and group operations, alike for G1 and G2.

use blst::*;

/// A field of coordinates, with the group of BLS12-381 that lies over it.
///
/// The arithmetic works in place, because copying its results shows in the profile.
pub trait Field: Copy + Default + PartialEq + Send + Sync {
    fn set_sum(&mut self, a: &Self, b: &Self);
    fn set_difference(&mut self, a: &Self, b: &Self);
    fn set_product(&mut self, a: &Self, b: &Self);
    fn set_square(&mut self, a: &Self);
    fn subtract(&mut self, other: &Self);
    fn multiply(&mut self, other: &Self);
    fn inverse(&self) -> Self;
    fn negated_if(&self, negate: bool) -> Self;
    fn generator() -> Point<Self>;
    fn double(point: &Point<Self>) -> Point<Self>;
    /// Slow, but right for every scalar.
    fn generator_power(scalar: &blst_scalar) -> Point<Self>;
}

/// Affine. As in blst, the identity is (0, 0).
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Point<F> {
    pub x: F,
    pub y: F,
}

/// Calls a blst function that writes its result through its first argument.
macro_rules! result_of {
    ($function:ident($($argument:expr),*)) => {{
        let mut result = std::mem::MaybeUninit::uninit();
        // SAFETY: every argument is a plain value or a reference to a whole value of the type
        // that blst expects, and each function used here writes all of its result.
        unsafe {
            $function(result.as_mut_ptr(), $($argument),*);
            result.assume_init()
        }
    }};
}
pub(crate) use result_of;

macro_rules! in_place {
    ($call:expr) => {
        // SAFETY: every pointer comes from a reference to a field element, and blst's field
        // operations allow the result to be one of the operands.
        unsafe { $call }
    };
}

macro_rules! field {
    (
        $field:ty, $add:ident, $sub:ident, $mul:ident, $square:ident, $inverse:ident, $negate:ident,
        $affine:ident, $from_affine:ident, $to_affine:ident, $double:ident, $power:ident
    ) => {
        impl Field for $field {
            fn set_sum(&mut self, a: &Self, b: &Self) {
                in_place!($add(self, a, b))
            }
            fn set_difference(&mut self, a: &Self, b: &Self) {
                in_place!($sub(self, a, b))
            }
            fn set_product(&mut self, a: &Self, b: &Self) {
                in_place!($mul(self, a, b))
            }
            fn set_square(&mut self, a: &Self) {
                in_place!($square(self, a))
            }
            fn subtract(&mut self, other: &Self) {
                let this: *mut Self = self;
                in_place!($sub(this, this, other))
            }
            fn multiply(&mut self, other: &Self) {
                let this: *mut Self = self;
                in_place!($mul(this, this, other))
            }
            fn inverse(&self) -> Self {
                result_of!($inverse(self))
            }
            fn negated_if(&self, negate: bool) -> Self {
                result_of!($negate(self, negate))
            }
            fn generator() -> Point<Self> {
                let mut one = blst_scalar::default();
                one.b[0] = 1;
                Self::generator_power(&one)
            }
            fn double(point: &Point<Self>) -> Point<Self> {
                let projective = result_of!($from_affine(&$affine::from(*point)));
                let doubled = result_of!($double(&projective));
                let $affine { x, y } = result_of!($to_affine(&doubled));
                Point { x, y }
            }
            fn generator_power(scalar: &blst_scalar) -> Point<Self> {
                let projective = result_of!($power(scalar));
                let $affine { x, y } = result_of!($to_affine(&projective));
                Point { x, y }
            }
        }

        impl From<Point<$field>> for $affine {
            fn from(Point { x, y }: Point<$field>) -> Self {
                Self { x, y }
            }
        }
    };
}

#[rustfmt::skip]
field!(
    blst_fp, blst_fp_add, blst_fp_sub, blst_fp_mul, blst_fp_sqr, blst_fp_inverse, blst_fp_cneg,
    blst_p1_affine, blst_p1_from_affine, blst_p1_to_affine, blst_p1_double, blst_sk_to_pk_in_g1
);
#[rustfmt::skip]
field!(
    blst_fp2, blst_fp2_add, blst_fp2_sub, blst_fp2_mul, blst_fp2_sqr, blst_fp2_inverse, blst_fp2_cneg,
    blst_p2_affine, blst_p2_from_affine, blst_p2_to_affine, blst_p2_double, blst_sk_to_pk_in_g2
);
