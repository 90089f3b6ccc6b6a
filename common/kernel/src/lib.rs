//! Batch loops of the hardened scheme: bytes in, bytes out, with the GIL released for long jobs.
//!
//! `p3_common.kernel.interface` specifies each function, and `p3_common.kernel.portable` holds
//! its Python twin. Nothing here draws randomness, so the two give the same stored bytes.

#![deny(clippy::undocumented_unsafe_blocks)]

mod adder;
mod bits;
mod curve;
mod fixed_base;
mod inversion;
mod jobs;
mod memory;
mod packed;
mod pairings;
mod powers;
mod prf;
mod probes;
mod sorting;
mod table;
mod tree;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

impl From<packed::Error> for PyErr {
    fn from(error: packed::Error) -> Self {
        PyValueError::new_err(error.0)
    }
}

#[pymodule]
mod _kernel {
    use pyo3::prelude::*;
    use pyo3::pybacked::PyBackedBytes;

    use crate::packed::Result;
    use crate::table::{Shape, Table};
    use crate::{inversion, pairings, powers, prf, probes, tree};

    type Bytes = Result<Vec<u8>>;

    #[pyfunction]
    fn g1_powers(
        py: Python,
        factors: Vec<(PyBackedBytes, PyBackedBytes)>,
        wide_table: bool,
    ) -> Bytes {
        let factors: Vec<_> = factors.iter().map(|(s, i)| (&s[..], &i[..])).collect();
        py.detach(|| powers::g1_powers(&factors, wide_table))
    }

    #[pyfunction]
    fn g2_powers(py: Python, scalars: &[u8]) -> Bytes {
        py.detach(|| powers::g2_powers(scalars))
    }

    #[pyfunction]
    fn all_aligned(py: Python, taus: &[u8], points: &[u8], weights: &[u8]) -> Result<bool> {
        py.detach(|| pairings::all_aligned(taus, points, weights))
    }

    #[pyfunction]
    fn pairing_values(py: Python, taus: &[u8], points: &[u8]) -> Bytes {
        py.detach(|| pairings::pairing_values(taus, points))
    }

    #[pyfunction]
    fn piece_keys(secret: &[u8], tokens: &[u8]) -> Bytes {
        prf::piece_keys(secret, tokens)
    }

    #[pyfunction]
    fn build_table(
        py: Python,
        table: Shape,
        secret: &[u8],
        tokens: &[u8],
        occurrences: &[u8],
        seeds: &[u8],
    ) -> Bytes {
        let table = Table::new(table)?;
        py.detach(|| inversion::build_table(&table, secret, tokens, occurrences, seeds))
    }

    #[pyfunction]
    fn home_pages(table: Shape, key: &[u8], numbers: &[u8]) -> Bytes {
        probes::home_pages(&Table::new(table)?, key, numbers)
    }

    #[pyfunction]
    fn find_entries(
        py: Python,
        table: Shape,
        keys: &[u8],
        numbers: &[u8],
        pages: &[u8],
    ) -> Result<(Vec<u8>, Vec<u8>)> {
        let table = Table::new(table)?;
        over(py, pages, || {
            probes::find_entries(&table, keys, numbers, pages)
        })
    }

    #[pyfunction]
    fn page_digests(py: Python, pages: &[u8]) -> Bytes {
        over(py, pages, || tree::page_digests(pages))
    }

    #[pyfunction]
    fn tree_reads(leaves: u32, offsets: &[u8], length: u32) -> Bytes {
        Ok(tree::Paths::new(leaves, offsets, length)?.stored_offsets())
    }

    #[pyfunction]
    fn tree_check(
        py: Python,
        leaves: u32,
        offsets: &[u8],
        length: u32,
        pages: &[u8],
        top: &[u8],
    ) -> Bytes {
        over(py, pages, || {
            tree::Paths::new(leaves, offsets, length)?.check(pages, top)
        })
    }

    /// Keeps the GIL for a few pages, which take less time than handing it over.
    fn over<T: Send>(py: Python, pages: &[u8], job: impl FnOnce() -> T + Send) -> T {
        if pages.len() > 64 * tree::PAGE_BYTES {
            py.detach(job)
        } else {
            job()
        }
    }
}
