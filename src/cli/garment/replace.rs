//! The option that lets a garment take another's name.

use clap::Args;
use fitroom_db::WhenTaken;

#[derive(Args)]
pub struct Replace {
    /// Replace a garment of the same name
    #[arg(long)]
    pub(super) replace: bool,
}

impl Replace {
    pub(super) fn when_taken(&self) -> WhenTaken {
        if self.replace { WhenTaken::Replace } else { WhenTaken::Refuse }
    }
}
