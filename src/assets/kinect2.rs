//! Builds the Kinect v2 shim on the station itself, since no distribution packages libfreenect2.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, anyhow};
use fitroom_capture::sensor::{Device, SHIM_FILE, SHIM_SOURCES};

use super::install::run;

/// libfreenect2's own guide installs it in the home folder, which the service cannot see, so the driver gets a copy.
/// Returns the files' names. There are none where the library is the system's.
fn copy_library(from: &Path, to: &Path) -> std::io::Result<Vec<OsString>> {
    let names = std::fs::read_dir(from).into_iter().flatten().flatten().map(|entry| entry.file_name());
    let names = Vec::from_iter(names.filter(|name| name.as_encoded_bytes().starts_with(b"libfreenect2.so")));
    names.iter().try_for_each(|name| std::fs::copy(from.join(name), to.join(name)).map(drop))?;
    Ok(names)
}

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
    compiler.args(["-Wl,-rpath,$ORIGIN", "-Wl,--no-undefined", "-lfreenect2"]);
    let purpose = format!("build the Kinect v2 driver, which needs g++ and libfreenect2 under {}", prefix.display());
    run(&mut compiler, &purpose)?;
    let names = copy_library(&prefix.join("lib"), scratch.path()).with_context(unwritable)?;
    Device::Kinect2(String::new()).check_library(scratch.path()).map_err(|cause| anyhow!(cause))?;
    let mut names = names.into_iter().chain([SHIM_FILE.into()]);
    names.try_for_each(|name| std::fs::rename(scratch.path().join(&name), folder.join(&name))).with_context(unwritable)
}
