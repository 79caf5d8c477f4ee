//! A YAML file as a flat table of its fields. It is built from the parser's events, so neither nesting nor aliases can
//! make it large.

use std::collections::{BTreeMap, HashMap};

use yaml_rust2::parser::{Event, Parser};

use crate::{Result, fail};

const MOST_BYTES: usize = 1 << 20;
const DEEPEST: usize = 64;
/// Longer keys and values are cut, and an alias repeats this many values at most.
const MOST_LETTERS: usize = 64;
const MOST_REPEATED: usize = 17;

/// By their keys from the top down, joined by `/`. A list's values, however nested, stand in order.
pub(crate) type Fields = BTreeMap<String, Vec<String>>;

enum Level {
    /// With the key whose value comes next, once that has been read.
    Map(Option<String>),
    List,
}

/// OpenCV's own first line is no YAML, and it needs no space after a colon. Editors add tabs, which YAML forbids.
fn tidied(text: &str) -> String {
    let line = |line: &str| {
        let line = if line.starts_with("%YAML") { String::new() } else { line.replace('\t', "    ") };
        let key_end = line.find(|letter: char| !letter.is_alphanumeric() && !"_ ".contains(letter));
        match key_end.map(|end| line.split_at(end)).and_then(|(key, rest)| Some((key, rest.strip_prefix(':')?))) {
            Some((key, value)) if !key.trim().contains(' ') => format!("{key}: {value}\n"),
            _ => line + "\n",
        }
    };
    text.replace("\r\n", "\n").split(['\n', '\r']).map(line).collect()
}

fn path_of(levels: &[Level]) -> String {
    let keys = levels.iter().filter_map(|level| if let Level::Map(key) = level { key.as_deref() } else { None });
    Vec::from_iter(keys).join("/")
}

pub(crate) fn fields(text: &str) -> Result<Fields> {
    const TOO_LARGE: &str = "this is too large or too deeply nested to be a calibration";
    if text.len() > MOST_BYTES || text.contains('\0') {
        return fail(TOO_LARGE);
    }
    let hint = if text.contains('\t') { "; it holds tabs, so indent it with spaces alone" } else { "" };
    let text = tidied(text);
    let mut parser = Parser::new_from_str(&text);
    let mut fields = Fields::new();
    let mut levels = Vec::new();
    let mut anchors = HashMap::new();
    loop {
        let event = match parser.next_token() {
            Ok((event, _)) => event,
            Err(cause) if cause.info().contains("recursion limit") => return fail(TOO_LARGE),
            Err(cause) => return fail(format!("this is not YAML: {cause}{hint}")),
        };
        let short = |text: &str| String::from_iter(text.chars().take(MOST_LETTERS));
        if let Event::Scalar(_, _, anchor @ 1.., _) | Event::SequenceStart(anchor @ 1.., _) = event {
            anchors.insert(anchor, path_of(&levels));
        }
        match (event, levels.last_mut()) {
            (Event::StreamEnd, _) => return Ok(fields),
            (Event::Scalar(text, ..), Some(Level::Map(key @ None))) => {
                *key = Some(short(&text));
                continue;
            }
            (Event::Scalar(text, ..), _) => {
                let is_null = ["", "~", "null"].contains(&text.as_str());
                fields.entry(path_of(&levels)).or_default().extend((!is_null).then(|| short(&text)));
            }
            (Event::Alias(anchor), _) => {
                let known = anchors.get(&anchor).and_then(|path| fields.get(path)).into_iter().flatten();
                let repeated = Vec::from_iter(known.take(MOST_REPEATED).cloned());
                fields.entry(path_of(&levels)).or_default().extend(repeated);
            }
            (start @ (Event::MappingStart(..) | Event::SequenceStart(..)), _) => {
                levels.push(if let Event::MappingStart(..) = start { Level::Map(None) } else { Level::List });
                if levels.len() > DEEPEST {
                    return fail(TOO_LARGE);
                }
                continue;
            }
            (Event::MappingEnd | Event::SequenceEnd, _) => drop(levels.pop()),
            _ => continue,
        }
        // A value has ended.
        if let Some(Level::Map(key)) = levels.last_mut() {
            *key = None;
        }
    }
}
