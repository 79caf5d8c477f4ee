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

/// A quoted cell may hold the separator and line ends.
fn records(text: &str, separator: u8) -> Vec<Vec<String>> {
    let reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes());
    // Text in memory, in rows of any length, leaves the reader nothing to fail at.
    let rows = reader.into_records().map_while(csv::Result::ok);
    rows.map(|row| row.iter().map(|cell| cell.trim().to_owned()).collect()).collect()
}

/// The rows of a table that someone typed. One separator serves the whole file: the one in most lines.
pub fn table(text: &str) -> Vec<Vec<String>> {
    let count = |mark: &u8| lines(text).filter(|(_, line)| line.as_bytes().contains(mark)).count();
    // A comma also marks decimals, so it counts for less.
    let weighted = |mark: &u8| count(mark) * if *mark == b',' { 2 } else { 3 };
    let separator = [b',', b'|', b'\t', b';'].into_iter().max_by_key(weighted).unwrap_or(b',');
    let kept = text.lines().filter(|line| !line.starts_with('#') && !line.starts_with("sep="));
    let mut typed = String::new();
    for part in kept.flat_map(|line| line.split_inclusive(char::from(separator)).chain(["\n"])) {
        // People type a space after the separator, where it would hide an opening quote.
        let bare = part.trim_start_matches(' ');
        typed += if bare.starts_with('"') { bare } else { part };
    }
    let rows = |text: &str| records(text, separator);
    // A quote that is never closed would swallow the rest of the file, and this last row with it.
    let mut whole = rows(&format!("{typed}end"));
    if whole.pop().is_some_and(|last| last == ["end"]) { whole } else { typed.lines().flat_map(rows).collect() }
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

    #[test]
    fn a_table_keeps_quoted_line_ends_and_inch_marks_and_outlives_a_stray_quote() {
        assert_eq!(
            table("Size, \"Chest\n(in)\"\nS, 32\"\nM,  \"34,5\"\n"),
            [["Size", "Chest\n(in)"], ["S", "32\""], ["M", "34,5"]]
        );
        assert_eq!(table("S;\"86\nM;94\nL;102"), [["S", "86"], ["M", "94"], ["L", "102"]]);
    }
}
