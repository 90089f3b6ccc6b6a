//! Batch loops of the hardened scheme: bytes in, bytes out, with the GIL released for long jobs.
//!
//! `p3_common.kernel.interface` specifies each function, and `p3_common.kernel.portable` holds
//! its Python twin. Nothing here draws randomness, so the two give the same stored bytes.

#![deny(clippy::undocumented_unsafe_blocks)]

mod adder;
mod curve;
mod derivation;
mod fixed_base;
mod jobs;
mod lanes;
mod memory;
mod numbering;
mod packed;
mod pairings;
mod powers;
mod source;
mod tables;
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
    use pyo3::types::PyTuple;

    use crate::packed::{records, Result};
    use crate::source::{over, read, Tree};
    use crate::tables::probes::Probe;
    use crate::tables::table::{Shape, Table};
    use crate::tables::{inversion, prf};
    use crate::tree::Paths;
    use crate::{derivation, jobs, lanes, numbering, pairings, powers, tree};

    type Bytes = Result<Vec<u8>>;

    #[pyfunction]
    fn use_lanes(name: &str) -> bool {
        lanes::choose(name)
    }

    #[pyfunction]
    fn number_words(
        py: Python,
        documents: Vec<PyBackedBytes>,
        field_jump: u32,
    ) -> PyResult<Bound<PyTuple>> {
        let documents: Vec<_> = documents.iter().map(|each| &each[..]).collect();
        py.detach(|| numbering::number_words(&documents, field_jump))
            .into_pyobject(py)
    }

    #[pyfunction]
    fn derive_each(py: Python, secret: &[u8], name: &[u8], values: Vec<PyBackedBytes>) -> Bytes {
        let values: Vec<_> = values.iter().map(|value| &value[..]).collect();
        py.detach(|| derivation::derive_each(secret, name, &values))
    }

    #[pyfunction]
    fn reduced(py: Python, wide: &[u8]) -> Bytes {
        py.detach(|| derivation::reduced(wide))
    }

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
        // A usual trapdoor's few take less time than getting the GIL back from a busy process.
        match scalars.len() / 32 {
            ..=16 => powers::g2_powers(scalars),
            _ => py.detach(|| powers::g2_powers(scalars)),
        }
    }

    #[pyfunction]
    fn all_aligned(py: Python, claims: Vec<[PyBackedBytes; 3]>) -> Result<bool> {
        let claims: Vec<_> = (claims.iter())
            .map(|claim| claim.each_ref().map(|part| &part[..]))
            .collect();
        py.detach(|| pairings::all_aligned(&claims))
    }

    #[pyfunction]
    fn weighted_sums(py: Python, words: usize, points: &[u8], weights: &[u8]) -> Bytes {
        py.detach(|| pairings::weighted_sums(words, points, weights))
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
        let build = || inversion::build_table(&table, secret, tokens, occurrences, seeds);
        py.detach(|| jobs::in_background(table.slots as usize, build))
    }

    #[pyfunction]
    fn page_digests(py: Python, pages: &[u8]) -> Bytes {
        over(py, pages.len() / tree::PAGE_BYTES, || {
            tree::page_digests(pages)
        })
    }

    #[pyfunction]
    fn read_ranges(tree: Tree, offsets: &[u8], length: u32) -> PyResult<Vec<u8>> {
        let offsets = records(offsets)?.iter();
        let offsets: Vec<_> = offsets.map(|&each| u64::from_le_bytes(each)).collect();
        let paths = Paths::of_ranges(tree.0, &offsets, length)?;
        read(&tree, &paths, |leaves| Ok(leaves.ranges(&offsets, length)))
    }

    #[pyfunction]
    fn probe(
        tree: Tree,
        probes: Vec<(Shape, u32, PyBackedBytes, PyBackedBytes)>,
        wanted: &[u8],
    ) -> PyResult<Vec<(Vec<u8>, Vec<u32>)>> {
        let mut probes = (probes.into_iter())
            .map(|(table, first, keys, numbers)| {
                Probe::new(Table::new(table)?, first, &keys, &numbers)
            })
            .collect::<Result<Vec<_>>>()?;
        loop {
            let needed: Vec<_> = probes.iter().flat_map(Probe::leaves_needed).collect();
            if needed.is_empty() {
                return Ok(probes.into_iter().map(|each| each.finish(wanted)).collect());
            }
            read(&tree, &Paths::new(tree.0, needed)?, |leaves| {
                (probes.iter_mut()).try_for_each(|each| each.search(|number| leaves.leaf(number)))
            })?;
        }
    }
}
