//! How much work a frame's labels may take.

/// How much work a frame's labels may take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Budget {
    /// The parser waits this many times as long as usual between its runs.
    pub parser_slowness: f64,
    pub finds_fingers: bool,
    /// Edges are worked out on the largest cells of which a torso length holds this many.
    pub cells_per_torso: f32,
}

impl Budget {
    pub const FULL: Self = Self { parser_slowness: 1.0, finds_fingers: true, cells_per_torso: 90.0 };
}
