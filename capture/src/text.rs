//! The one place where text files are read, as people and their editors save them.

use std::io::Read;
use std::path::Path;

use crate::{Error, Result};

const MOST_BYTES: u64 = 1 << 30;

/// UTF-8 or UTF-16, with or without a byte-order mark; anything else is read as Windows-1252. Lines end in `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let wide = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => wide(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => wide(bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes.to_vec())
            .unwrap_or_else(|_| encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0.into()),
    };
    // Old editors end a file with Ctrl-Z, and pages leave no-break spaces behind.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ").replace('\u{2212}', "-")
}

pub fn read(path: &Path) -> Result<String> {
    read_bytes(path).map(|bytes| decode(&bytes))
}

/// A whole file, if it is of a size that can be held in memory.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let too_large = || Error::file(path, "the file can be 1 GiB at most");
    let file = std::fs::File::open(path).map_err(|cause| Error::unreadable(path, cause))?;
    if file.metadata().is_ok_and(|about| about.len() > MOST_BYTES) {
        return Err(too_large());
    }
    // A pipe states no length.
    let count = file.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(|cause| Error::unreadable(path, cause))?;
    if count as u64 > MOST_BYTES { Err(too_large()) } else { Ok(bytes) }
}

/// Each line that is neither blank nor a `#` comment, trimmed, with its number from 1.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

/// The cells of a row that is split by semicolons, tabs, commas or spaces, without their quotes.
pub fn cells(line: &str) -> Vec<&str> {
    let separator = [';', '\t', '|', ','].into_iter().find(|&mark| line.contains(mark));
    let mut in_quotes = false;
    let is_separator = |c: char| separator.map_or(c == ' ', |mark| c == mark);
    let split = line.split(|c| {
        in_quotes ^= c == '"';
        !in_quotes && is_separator(c)
    });
    split
        .map(|cell| cell.trim().trim_matches('"').trim())
        .filter(|cell| separator.is_some() || !cell.is_empty())
        .collect()
}

/// A finite number, with a decimal point or a decimal comma.
pub fn number(cell: &str) -> Option<f64> {
    cell.parse().or_else(|_| cell.replacen(',', ".", 1).parse::<f64>()).ok().filter(|number| number.is_finite())
}

/// The end of a name, in lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The rows of a table whose cells may hold spaces. One separator serves the whole file: the one in most lines.
pub fn table(text: &str) -> Vec<Vec<String>> {
    let count = |mark: &char| lines(text).filter(|(_, line)| line.contains(*mark)).count();
    let separator = [',', '|', '\t', ';']
        .into_iter()
        .max_by_key(|mark| count(mark) * if *mark == ',' { 2 } else { 3 })
        .unwrap_or(',');
    let row = |line: &str| {
        let mut cells = vec![String::new()];
        let mut in_quotes = false;
        let mut letters = line.chars().peekable();
        while let Some((letter, cell)) = letters.next().zip(cells.last_mut()) {
            match letter {
                '"' if in_quotes && letters.next_if_eq(&'"').is_some() => cell.push('"'),
                // Inside a bare cell it is an inch mark.
                '"' if in_quotes || cell.trim().is_empty() => in_quotes ^= true,
                _ if letter == separator && !in_quotes => cells.push(String::new()),
                _ => cell.push(letter),
            }
        }
        cells.iter().map(|cell| cell.trim().to_owned()).collect()
    };
    text.lines().filter(|line| !line.starts_with('#') && !line.starts_with("sep=")).map(row).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encodings_and_separators_give_the_same_cells() {
        let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
        let files = [
            "\u{feff}é,1.5\r\n".as_bytes().to_vec(),
            b"# note\r\xe9;1,5\r".to_vec(),
            utf16("\u{feff}é\t1,5\n\n", u16::to_le_bytes),
            utf16("\"é\", \"1,5\"", u16::to_be_bytes),
            "é   1.5".as_bytes().to_vec(),
        ];
        for text in files.map(|bytes| decode(&bytes)) {
            let rows: Vec<_> = lines(&text).map(|(_, line)| cells(line)).collect();
            assert_eq!((rows.len(), rows[0][0], number(rows[0][1])), (1, "é", Some(1.5)), "{text}");
        }
    }
}
