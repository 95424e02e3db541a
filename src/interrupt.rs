//! Work on a private thread pool that the calling thread can stop.
//!
//! Long loops call [`check`], which unwinds once a stop is requested. That keeps cancellation
//! out of the signatures of the kernels and searches.

use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use crate::{Error, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(50);
const LARGE: usize = 256;

struct Stopped;

thread_local! {
    static STOP: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// Abandons the current job if it has been told to stop.
#[inline]
pub fn check() {
    if STOP.with(|stop| stop.get().is_some_and(|flag| flag.load(Ordering::Relaxed))) {
        resume_unwind(Box::new(Stopped));
    }
}

/// For each row of a matrix of this size. A small one is done before anyone could stop it.
#[inline(always)]
pub fn check_if_large(size: usize) {
    if size >= LARGE {
        check();
    }
}

/// Runs `job` on `threads` new threads, while this thread polls `should_stop`.
///
/// The pool lasts for one call, because rayon's global pool hangs in a forked child.
pub fn run<T: Send>(
    threads: usize,
    mut should_stop: impl FnMut() -> bool,
    job: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let stop = Arc::new(AtomicBool::new(false));
    let shared = Arc::clone(&stop);
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.max(1))
        .start_handler(move |_| STOP.with(|own| drop(own.set(Arc::clone(&shared)))))
        .build()?;
    let (sender, receiver) = mpsc::channel();
    let outcome = pool.in_place_scope(|scope| {
        scope.spawn(move |_| drop(sender.send(catch_unwind(AssertUnwindSafe(job)))));
        loop {
            if let Ok(outcome) = receiver.recv_timeout(POLL_INTERVAL) {
                return outcome;
            }
            if !stop.load(Ordering::Relaxed) && should_stop() {
                stop.store(true, Ordering::Relaxed);
            }
        }
    });
    match outcome {
        _ if stop.load(Ordering::Relaxed) => Err(Error::Interrupted),
        Ok(result) => result,
        Err(panic) => resume_unwind(panic),
    }
}
