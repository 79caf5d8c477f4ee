//! Cloth by substepped XPBD (Macklin et al. 2019).
//!
//! Garment files have slivers, linings and loose buttons. So the solver moves an even [`Net`] of a garment's own
//! vertices, which carries all the others.

mod collider;
mod embedded_deformation;
mod fabric;
pub mod untangle;
mod xpbd;

pub use collider::{Collider, Facing, Touch, Trail};
pub use embedded_deformation::Net;
pub use fabric::Fabric;
pub use xpbd::{ClothStep, Contact, XpbdCloth};

#[doc(hidden)]
pub use crate::released::cloth::*;
