//! Windows on an X display: the screen that all share, the mirror's window, and the brushes that correct cut-outs.

mod brush;
mod desktop;
pub(crate) mod garment_editor;
mod keyboard;
pub(crate) mod layer_editor;
pub(crate) mod mirror_window;
pub(crate) mod scanner;
pub(crate) mod screen;
mod shared_picture;
pub(crate) mod station_window;

pub use garment_editor::edit_in_window;
pub use layer_editor::review_in_window;
pub use mirror_window::show_mirror;
pub use screen::has_display;
