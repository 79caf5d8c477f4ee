//! Generates the bindings to the Kinect v2 shim. The shim is loaded at run time, so libfreenect2 is not needed here.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=kinect2/shim.h");
    let bindings = bindgen::Builder::default()
        .header("kinect2/shim.h")
        .allowlist_item("(fitroom|FITROOM)_.*")
        .dynamic_library_name("Shim")
        .dynamic_link_require_all(true)
        .wrap_unsafe_ops(true)
        .generate()?;
    Ok(bindings.write_to_file(std::path::Path::new(&std::env::var("OUT_DIR")?).join("kinect2.rs"))?)
}
