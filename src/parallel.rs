use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::Result;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Results are held for this many items at once.
const BATCH: usize = 48;

/// Runs `work` on `0..count` on all cores, and hands the results to `take` in order.
pub fn map_in_order<T: Send>(
    count: usize,
    work: impl Fn(usize) -> Result<T> + Sync,
    mut take: impl FnMut(usize, T) -> Result<()>,
) -> Result<()> {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    for start in (0..count).step_by(BATCH) {
        crate::stop::check()?;
        let next = AtomicUsize::new(start);
        let end = (start + BATCH).min(count);
        let worker = || {
            let claimed = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&n| n < end);
            claimed.map(|n| (n, work(n))).collect::<Vec<_>>()
        };
        let mut results: Vec<_> = std::thread::scope(|scope| {
            let workers: Vec<_> = (0..threads).map(|_| scope.spawn(worker)).collect();
            workers
                .into_iter()
                .flat_map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        });
        results.sort_by_key(|&(n, _)| n);
        results.into_iter().try_for_each(|(n, result)| take(n, result?))?;
    }
    Ok(())
}

/// A thread that panicked with the lock leaves the others what it had.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The processor time that this thread has had. Unlike a clock's, it leaves out waiting and other threads' turns.
pub(crate) fn thread_time() -> Duration {
    rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}

/// Lets this thread give way to the others when the cores are short. On Linux each thread has its own niceness.
pub(crate) fn give_way(niceness: i32) {
    let _ = rustix::process::nice(niceness);
}
