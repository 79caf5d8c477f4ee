//! HEIC and AVIF pictures, which libheif's converter decodes in a child process.

use std::process::{Command, Stdio};

const CONVERTER: &str = "heif-convert";
const BRANDS: [&[u8; 4]; 11] =
    [b"mif2", b"mif3", b"msf1", b"heic", b"heix", b"heim", b"heis", b"hevc", b"mif1", b"avif", b"avis"];
/// The boxes that describe the pictures come before the pictures.
const HEAD_BYTES: usize = 1 << 16;

pub fn is_heif(bytes: &[u8]) -> bool {
    bytes.get(4..8) == Some(b"ftyp") && BRANDS.iter().any(|brand| bytes.get(8..12) == Some(*brand))
}

/// What follows each `name` among the describing boxes.
fn fields<'a, const N: usize>(bytes: &'a [u8], name: &'a [u8]) -> impl Iterator<Item = &'a [u8; N]> {
    let head = &bytes[..bytes.len().min(HEAD_BYTES)];
    let end = head.windows(4).position(|word| word == b"mdat").unwrap_or(head.len());
    (0..end).filter_map(move |at| head[at..].strip_prefix(name)?.first_chunk())
}

/// The code points of its primaries and its transfer function, if it has those.
pub fn colour_codes(bytes: &[u8]) -> Option<[u16; 2]> {
    fields(bytes, b"colrnclx").next().map(|&[a, b, c, d]| [[a, b], [c, d]].map(u16::from_be_bytes))
}

/// Its first picture as a PNG, upright, with any ICC profile.
pub fn to_png(bytes: &[u8], longest_side_px: u32) -> Result<Vec<u8>, String> {
    let sides =
        fields::<12>(bytes, b"ispe").flat_map(|field| field[4..].as_chunks().0).map(|side| u32::from_be_bytes(*side));
    if sides.max() > Some(longest_side_px) {
        return Err(format!("a side is over {longest_side_px} pixels"));
    }
    let folder = tempfile::tempdir().map_err(|cause| cause.to_string())?;
    let name = if bytes.windows(3).take(32).any(|start| start == b"avi") { "in.avif" } else { "in.heic" };
    std::fs::write(folder.path().join(name), bytes).map_err(|cause| cause.to_string())?;
    let output = Command::new(CONVERTER).args([name, "out.png"]).current_dir(&folder).stdin(Stdio::null()).output();
    let output =
        output.map_err(|_| "HEIC and AVIF need libheif: `sudo apt-get install libheif-examples`".to_owned())?;
    // Where there are several pictures, it numbers them.
    let png = ["out.png", "out-1.png"].iter().find_map(|name| std::fs::read(folder.path().join(name)).ok());
    png.filter(|_| output.status.success()).ok_or_else(|| {
        let said = String::from_utf8_lossy(&output.stderr);
        let advice =
            if said.contains("plugin") || said.contains("codec") { "; install libheif-plugin-libde265" } else { "" };
        format!("{:.200}{advice}", said.lines().next().unwrap_or("libheif failed"))
    })
}
