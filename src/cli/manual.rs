use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use clap_complete::Shell;

pub fn completions(mut command: clap::Command, shell: Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "fitroom", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}

/// A page for each command.
pub fn pages(command: clap::Command, folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(command, folder))
        .with_context(|| folder.display().to_string())
}
