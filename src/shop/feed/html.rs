//! Turns a web shop's HTML into plain text.

const LONGEST_DESCRIPTION: usize = 600;
/// These end no word.
const INLINE_TAGS: [&str; 10] = ["a", "b", "i", "u", "em", "strong", "span", "sup", "sub", "font"];
const UNREAD_TAGS: [&str; 2] = ["script", "style"];

/// Text as a browser shows it, for systems that store `&trade;` in a title.
pub fn unescaped(html: &str) -> String {
    html_escape::decode_html_entities(html).trim().to_owned()
}

/// The words of a description, on one line. A long one ends in an ellipsis.
pub fn description(html: &str) -> String {
    let mut pieces = html.split('<');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    let mut is_read = true;
    for piece in pieces {
        let is_tag = piece.starts_with(|first: char| first.is_ascii_alphabetic() || "/!?".contains(first));
        let Some((tag, after)) = piece.split_once('>').filter(|_| is_tag) else {
            text.extend(is_read.then_some(["<", piece]).into_iter().flatten());
            continue;
        };
        let name = tag.trim_start_matches('/').split([' ', '/', '\n']).next().unwrap_or_default().to_ascii_lowercase();
        if UNREAD_TAGS.contains(&name.as_str()) {
            is_read = tag.starts_with('/');
        }
        text.extend((!INLINE_TAGS.contains(&name.as_str())).then_some(' '));
        text.extend(is_read.then_some(after));
    }
    let text = Vec::from_iter(unescaped(&text).split_whitespace().map(str::to_owned)).join(" ");
    match text.char_indices().nth(LONGEST_DESCRIPTION) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn tags_and_scripts_go_and_words_stay() {
        let html = "<style>p<b{}</style><p>Wo<b>ol</b>&nbsp;&bull; 3 < 4</p><li>&lt;i&gt;<script>alert(1)</script>";
        assert_eq!(super::description(html), "Wool • 3 < 4 <i>");
    }
}
