//! Shares work among the cores.

use std::sync::{Arc, LazyLock, OnceLock};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::packed::Result;

/// Calls `fill(start, part)` for parts of `output` that hold `part_size` items.
///
/// A job of one part runs on the calling thread, so it never waits behind a large job.
pub fn fill_in_parts<T: Send>(
    output: &mut [T],
    part_size: usize,
    fill: impl Fn(usize, &mut [T]) -> Result<()> + Sync,
) -> Result<()> {
    if output.len() <= part_size {
        return fill(0, output);
    }
    output
        .par_chunks_mut(part_size)
        .enumerate()
        .try_for_each(|(number, part)| fill(number * part_size, part))
}

/// `job(0)` to `job(count - 1)`: on all cores if the job is large, else on the calling thread.
pub fn map<T: Send>(
    count: usize,
    is_large: bool,
    job: impl Fn(usize) -> Result<T> + Sync + Send,
) -> Result<Vec<T>> {
    if is_large {
        (0..count).into_par_iter().map(job).collect()
    } else {
        (0..count).map(job).collect()
    }
}

/// Offers `job` to another core. The function that this gives does the job itself if none has
/// begun it, so it never waits behind a large job.
pub fn offered<T: Copy + Send + Sync + 'static>(
    job: impl Fn() -> T + Send + Sync + 'static,
) -> impl FnOnce() -> T {
    let shared = Arc::new((OnceLock::new(), job));
    let result = move || *shared.0.get_or_init(&shared.1);
    let beside = result.clone();
    rayon::spawn(move || _ = beside());
    result
}

/// An index of up to this many slots has a pool of its own, so a commit of a few records never
/// waits behind a large build.
pub const SMALL_INDEX: usize = 1 << 14;
/// Up to this many, a job is over too soon to be worth handing to another thread.
const TINY_INDEX: usize = 512;

/// Runs a part of a build on threads which give way to the calls that are being served.
pub fn in_background<T: Send>(slots: usize, job: impl FnOnce() -> T + Send) -> T {
    static SMALL: LazyLock<Option<ThreadPool>> = LazyLock::new(yielding_pool);
    static LARGE: LazyLock<Option<ThreadPool>> = LazyLock::new(yielding_pool);
    let pool = match slots {
        _ if slots <= TINY_INDEX => &None,
        ..=SMALL_INDEX => &*SMALL,
        _ => &*LARGE,
    };
    match pool {
        Some(pool) => pool.install(job),
        None => job(),
    }
}

fn yielding_pool() -> Option<ThreadPool> {
    let builder = ThreadPoolBuilder::new().start_handler(|_| lower_priority());
    builder.build().ok()
}

#[cfg(target_os = "linux")]
const NICENESS: i32 = 10;

/// Only on Linux is this the thread's own, and not that of its whole process.
fn lower_priority() {
    #[cfg(target_os = "linux")]
    // SAFETY: neither takes a pointer. A refusal only costs speed.
    unsafe {
        libc::nice((NICENESS - libc::nice(0)).max(0))
    };
}
