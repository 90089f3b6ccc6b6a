//! Batch loops of the hardened scheme: bytes in, bytes out, with the GIL released.
//!
//! `p3_common.kernel.interface` specifies each function, and `p3_common.kernel.portable` holds
//! its Python twin. Nothing here draws randomness, so the two give the same stored bytes.

#![deny(clippy::undocumented_unsafe_blocks)]

mod adder;
mod blocks;
mod curve;
mod fixed_base;
mod jobs;
mod links;
mod packed;
mod pairings;
mod powers;
mod proposals;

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
    use crate::{blocks, links, pairings, powers, proposals};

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
    fn check_g2(py: Python, points: &[u8]) -> Result<()> {
        py.detach(|| pairings::check_g2(points))
    }

    #[pyfunction]
    fn all_aligned(py: Python, taus: &[u8], points: &[u8], weights: &[u8]) -> Result<bool> {
        py.detach(|| pairings::all_aligned(taus, points, weights))
    }

    #[pyfunction]
    fn pairing_values(py: Python, taus: &[u8], places: &[u8], points: &[u8]) -> Bytes {
        py.detach(|| pairings::pairing_values(taus, places, points))
    }

    /// Keeps the GIL: this takes less time than handing it over.
    #[pyfunction]
    fn link_key(link_seed: &[u8], list_key: &[u8]) -> Bytes {
        use crate::packed::key;
        Ok(links::link_key(key(link_seed)?, key(list_key)?).to_vec())
    }

    #[pyfunction]
    fn link_values(py: Python, link_seeds: &[u8], list_keys: &[u8], pairs: &[u8]) -> Bytes {
        py.detach(|| links::link_values(link_seeds, list_keys, pairs))
    }

    #[pyfunction]
    fn walk_links(
        py: Python,
        key: &[u8],
        document: u32,
        left: &[u8],
        right: &[u8],
        mask: u16,
    ) -> Bytes {
        py.detach(|| proposals::walk_links(key, document, left, right, mask))
    }

    #[pyfunction]
    fn propose(
        py: Python,
        keys: Vec<PyBackedBytes>,
        documents: &[u8],
        counts: Vec<PyBackedBytes>,
        links: Vec<PyBackedBytes>,
        mask: u16,
    ) -> Bytes {
        let [keys, counts, links] = [&keys, &counts, &links].map(|each| slices(each));
        py.detach(|| proposals::propose(&keys, documents, &counts, &links, mask))
    }

    #[pyfunction]
    fn block_keys(py: Python, list_keys: &[u8], salt: &[u8]) -> Result<(Vec<u8>, Vec<u8>)> {
        py.detach(|| blocks::block_keys(list_keys, salt))
    }

    #[pyfunction]
    fn block_labels(py: Python, label_keys: &[u8], blocks: &[u8]) -> Bytes {
        py.detach(|| blocks::block_labels(label_keys, blocks))
    }

    #[pyfunction]
    fn seal_blocks(py: Python, seal_keys: &[u8], blocks: &[u8], payloads: &[u8]) -> Bytes {
        py.detach(|| blocks::seal_blocks(seal_keys, blocks, payloads))
    }

    #[pyfunction]
    fn find_blocks(py: Python, labels: &[u8], label_keys: &[u8], spans: &[u8]) -> Bytes {
        py.detach(|| blocks::find_blocks(labels, label_keys, spans))
    }

    #[pyfunction]
    fn open_spans(py: Python, seal_keys: &[u8], spans: &[u8], sealed: &[u8]) -> Bytes {
        py.detach(|| blocks::open_spans(seal_keys, spans, sealed))
    }

    fn slices(all: &[PyBackedBytes]) -> Vec<&[u8]> {
        all.iter().map(|each| &each[..]).collect()
    }
}
