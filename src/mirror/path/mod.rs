//! Step 2 of Zhou et al. 2012 (section 4): chooses a smooth path through those candidates.

mod dynamic_programming;
pub(crate) mod selector;

pub use dynamic_programming::{LIVE_LOOKAHEAD, REPLAY_LOOKAHEAD};
pub use selector::{CANDIDATES, Choice, Selector};
