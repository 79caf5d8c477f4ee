//! Cloth by substepped XPBD (Macklin et al. 2019).
//!
//! Garment files have slivers, linings and loose buttons. So the solver moves an even [`Net`] of a garment's own
//! vertices, which carries all the others.

mod collider;
mod fabric;
mod net;
mod solver;
pub mod untangle;

pub use collider::{Collider, Facing, Touch, Trail};
pub use fabric::Fabric;
pub use net::Net;
pub use solver::{Cloth, Contact, Step};
