//! The station as a shop runs it: the daemon, the shopper's screen, and the web console.

pub mod daemon;
pub mod kiosk;
pub(crate) mod serve;
pub(crate) mod support_file;
mod web;
mod window;

pub use serve::serve;

#[doc(hidden)]
pub use crate::released::station::*;
