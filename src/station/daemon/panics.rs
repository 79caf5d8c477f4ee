//! Keeps a panic in one thread from ending the station.

use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Result, anyhow};

/// Turns a panic into an error.
pub(crate) fn unpanicked<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(anyhow!(crate::mirror::pipeline::threads::StageFault("a stage panicked".to_owned()))))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_panic_becomes_a_stage_fault() {
        let fault = super::unpanicked::<()>(|| panic!("on purpose")).unwrap_err();
        assert!(fault.is::<crate::mirror::pipeline::threads::StageFault>());
    }
}
