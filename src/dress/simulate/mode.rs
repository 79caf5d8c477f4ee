//! The ways in which a garment can follow a body.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DrapeMode {
    Skinning,
    Binding,
    Simulation,
    Blend,
}
