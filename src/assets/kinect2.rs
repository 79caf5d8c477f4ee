//! Builds the Kinect v2 shim on the station itself, since no distribution packages libfreenect2.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, anyhow};
use fitroom_capture::sensor::{Device, SHIM_FILE, SHIM_SOURCES};

use super::install::run;

/// `prefix` is where libfreenect2 was installed; its `include` and `lib` are used.
pub fn install_kinect2(folder: &Path, prefix: &Path) -> Result<()> {
    let prefix = std::path::absolute(prefix)?;
    let unwritable = || format!("{}: cannot write here", folder.display());
    let scratch = tempfile::Builder::new().prefix(".install-").tempdir_in(folder).with_context(unwritable)?;
    SHIM_SOURCES
        .iter()
        .try_for_each(|(name, text)| std::fs::write(scratch.path().join(name), text))
        .with_context(unwritable)?;
    let mut compiler = Command::new(std::env::var_os("CXX").unwrap_or("c++".into()));
    compiler.current_dir(scratch.path()).args(["-std=c++11", "-O2", "-shared", "-fPIC", "shim.cpp", "-o", SHIM_FILE]);
    compiler.arg("-I").arg(prefix.join("include")).arg("-L").arg(prefix.join("lib"));
    compiler
        .args(["-Xlinker", "-rpath", "-Xlinker"])
        .arg(prefix.join("lib"))
        .args(["-Wl,--no-undefined", "-lfreenect2"]);
    let purpose = format!("build the Kinect v2 driver, which needs g++ and libfreenect2 under {}", prefix.display());
    run(&mut compiler, &purpose)?;
    Device::Kinect2(String::new()).check_library(scratch.path()).map_err(|cause| anyhow!(cause))?;
    std::fs::rename(scratch.path().join(SHIM_FILE), folder.join(SHIM_FILE)).with_context(unwritable)
}
