//! A feed's rows and named columns, whichever separator a spreadsheet saved it with.

use anyhow::{Result, ensure};

use super::product::{Feed, MOST_ROWS};

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// The header may come after `sep=;`, a comment or a title.
const MOST_LINES_BEFORE_HEADER: usize = 5;
const LONGEST_HEADER_BYTES: usize = 1 << 17;
/// An unclosed quote makes the rest of the file be read again, so their number is bounded.
const MOST_UNCLOSED_QUOTES: usize = 200;

/// A heading in lower case, with only its letters and digits.
pub fn folded(heading: &str) -> String {
    heading.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

#[derive(Clone, Copy)]
pub struct Column(pub Option<usize>);

pub struct Row {
    pub line: usize,
    cells: csv::StringRecord,
}

impl std::ops::Index<Column> for Row {
    type Output = str;

    /// Empty where the table or the row lacks the column.
    fn index(&self, Column(place): Column) -> &str {
        place.and_then(|place| self.cells.get(place)).unwrap_or_default().trim()
    }
}

pub struct Table<'a> {
    /// Each is [`folded`].
    pub headings: Vec<String>,
    separator: u8,
    body: &'a str,
    first_line: usize,
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes())
}

/// Whether each quote that opens a cell is closed at that cell's end, as RFC 4180 asks.
fn is_well_quoted(record: &str, separator: u8) -> bool {
    let mut bytes = record.bytes().peekable();
    let mut is_at_start = true;
    while let Some(byte) = bytes.next() {
        if is_at_start && byte == b'"' {
            loop {
                match bytes.next() {
                    None => return false,
                    Some(b'"') if bytes.next_if_eq(&b'"').is_none() => break,
                    Some(_) => {}
                }
            }
            while bytes.next_if_eq(&b' ').is_some() {}
            if bytes.peek().is_some_and(|next| ![separator, b'\n'].contains(next)) {
                return false;
            }
        }
        is_at_start = byte == separator;
    }
    true
}

impl<'a> Table<'a> {
    /// Each way to take one of the first lines as the header.
    pub fn readings(text: &'a str) -> impl Iterator<Item = Self> {
        let mut end = 0;
        let lines = text.split_inclusive('\n').zip(1..).take(MOST_LINES_BEFORE_HEADER + 1);
        lines.take_while(|(line, _)| line.len() <= LONGEST_HEADER_BYTES).flat_map(move |(line, number)| {
            end += line.len();
            let body = &text[end..];
            SEPARATORS.into_iter().filter_map(move |separator| {
                let header = reader(line, separator).into_records().next()?.ok()?;
                let headings = header.iter().map(|heading| folded(heading.trim().trim_start_matches("g:"))).collect();
                Some(Self { headings, separator, body, first_line: number + 1 })
            })
        })
    }

    /// The column with the first of these folded headings that the table has. They are split by spaces.
    pub fn column(&self, names: &str) -> Column {
        Column(names.split_whitespace().find_map(|name| self.headings.iter().position(|own| own == name)))
    }

    pub fn has(&self, names: &str) -> bool {
        self.column(names).0.is_some()
    }

    /// Hands on each row that can be read, and notes the others in the feed.
    pub fn each_row(&self, feed: &mut Feed, mut take: impl FnMut(&Row, &mut Feed)) -> Result<()> {
        let mut rest = self.body;
        let mut records = reader(rest, self.separator);
        let mut row = Row { line: self.first_line, cells: csv::StringRecord::new() };
        let mut start = 0;
        let mut unclosed = 0;
        for count in 0.. {
            if !records.read_record(&mut row.cells)? {
                break;
            }
            ensure!(count < MOST_ROWS, "a feed can have {MOST_ROWS} rows at most");
            let mut end = records.position().byte() as usize;
            let mut raw = rest[start..end].trim_start_matches('\n');
            row.line += end - start - raw.len();
            if is_well_quoted(raw, self.separator) {
                self.hand_on(&row, feed, &mut take);
            } else {
                // Only its first line is at fault. The quote may have swallowed good rows after that.
                let line_start = end - raw.len();
                let swallowed = raw.len();
                raw = raw.split_inclusive('\n').next().unwrap_or_default();
                row.cells = raw.trim_end_matches('\n').split(char::from(self.separator)).collect();
                // Google's tables are not quoted, so there a quote is part of the text.
                match self.separator == b'\t' && row.cells.len() == self.headings.len() {
                    true => self.hand_on(&row, feed, &mut take),
                    false => feed.lose_row(row.line, "a quote in it is not closed"),
                }
                if raw.len() < swallowed {
                    unclosed += 1;
                    ensure!(unclosed <= MOST_UNCLOSED_QUOTES, "line {}: too many quotes are not closed", row.line);
                    rest = &rest[line_start + raw.len()..];
                    records = reader(rest, self.separator);
                    end = 0;
                }
            }
            row.line += raw.matches('\n').count();
            start = end;
        }
        Ok(())
    }

    fn hand_on(&self, row: &Row, feed: &mut Feed, take: &mut impl FnMut(&Row, &mut Feed)) {
        let is_blank = |cell: &str| cell.trim().is_empty();
        if !row.cells.iter().skip(self.headings.len()).all(is_blank) {
            feed.lose_row(
                row.line,
                &format!("it has {} cells under {} headings", row.cells.len(), self.headings.len()),
            );
        } else if !row.cells.iter().all(is_blank) {
            take(row, feed);
        }
    }
}
