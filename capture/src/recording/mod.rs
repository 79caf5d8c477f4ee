//! Recordings: MCAP files of standard ROS 2 messages. `docs/formats.md` lists the topics.

mod cdr;
mod messages;
mod reader;
mod sealed;
mod stored;
mod writer;

pub(crate) use reader::Reader;
pub use writer::{Encoded, Writer};

const VERSION: u32 = 1;
