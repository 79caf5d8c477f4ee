//! The parts of a picture's path or web address.

/// The parts of an address's path, decoded.
pub fn parts(address: &str) -> Vec<String> {
    let is_web = address.contains("://") || address.starts_with("//");
    let path = if is_web { address.split(['?', '#']).next().unwrap_or_default() } else { address };
    let decoded = |part: &str| {
        if is_web {
            percent_encoding::percent_decode_str(part).decode_utf8_lossy().into_owned()
        } else {
            part.to_owned()
        }
    };
    path.split(['/', '\\']).filter(|part| !part.is_empty()).map(decoded).collect()
}

pub fn file_name(address: &str) -> String {
    parts(address).pop().unwrap_or_default()
}
