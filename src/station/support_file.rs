//! One text file for whoever helps a shop: versions, findings, settings and logs. It holds no picture and no secret.

use std::path::Path;
use std::process::Command;

use super::daemon::Config;
use crate::assets::Finding;

/// Only these are shown.
const VARIABLES: [&str; 7] = [
    "DISPLAY",
    "XDG_SESSION_TYPE",
    "TZ",
    "LIBFREENECT2_PIPELINE",
    "FITROOM_MAINS_HZ",
    "FITROOM_DATA",
    "FITROOM_ASSETS",
];
const SECRET_VARIABLES: [&str; 3] = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"];
const HIDDEN: &str = "[hidden]";
/// Tokens and links' secrets are this many letters of Base64.
const SECRET_LETTERS: usize = 32;

/// What a program prints, or why it does not.
fn printed(program: &str, arguments: &[&str]) -> String {
    match Command::new(program).args(arguments).output() {
        Ok(output) => String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).trim().to_owned(),
        Err(cause) => format!("{program}: {cause}"),
    }
}

/// The end of the service's log, as far as this user may read it.
pub fn service_log() -> String {
    printed("journalctl", &["--no-pager", "--lines=500", "--unit=fitroom", "--unit=fitroom-display"])
}

fn versions() -> String {
    let line_of = |path: &str, start: &str| {
        let text = std::fs::read_to_string(path).unwrap_or_default();
        text.lines().find(|line| line.starts_with(start)).unwrap_or_default().to_owned()
    };
    [
        format!("fitroom {}", env!("CARGO_PKG_VERSION")),
        line_of("/etc/os-release", "PRETTY_NAME"),
        printed("uname", &["-srm"]),
        line_of("/proc/cpuinfo", "model name"),
        line_of("/proc/meminfo", "MemTotal"),
        printed("ffmpeg", &["-version"]).lines().next().unwrap_or_default().to_owned(),
        format!("groups: {}", printed("id", &["-Gn"])),
    ]
    .join("\n")
}

/// An address without its user, password and query, any of which can let someone in.
fn without_credentials(word: &str) -> String {
    let Some((scheme, rest)) = word.split_once("://") else { return word.to_owned() };
    let rest = rest.rsplit_once('@').map_or(rest.to_owned(), |(_, host)| format!("{HIDDEN}@{host}"));
    let rest = rest.split_once('?').map_or(rest.clone(), |(path, _)| format!("{path}?{HIDDEN}"));
    format!("{scheme}://{rest}")
}

fn without_secrets(text: &str, known: &[String]) -> String {
    let known = known.iter().map(|secret| secret.trim()).filter(|secret| !secret.is_empty());
    let runs = text.split(|letter: char| !letter.is_ascii_alphanumeric() && !"-_".contains(letter));
    let runs = runs.filter(|run| run.len() == SECRET_LETTERS);
    let text = known.chain(runs).fold(text.to_owned(), |text, secret| text.replace(secret, HIDDEN));
    let is_divider = |letter: char| letter.is_whitespace() || letter == '"';
    let word = |piece: &str| {
        let word = piece.trim_end_matches(is_divider);
        without_credentials(word) + &piece[word.len()..]
    };
    text.split_inclusive(is_divider).map(word).collect()
}

pub fn text(findings: &[Finding], settings: Option<&Config>, log: &str, data: &Path) -> String {
    let variables = VARIABLES.iter().filter_map(|name| Some(format!("{name}={}", std::env::var(name).ok()?)));
    let sections = [
        ("Versions", versions()),
        ("Findings", Vec::from_iter(findings.iter().map(Finding::line)).join("\n")),
        ("Settings", settings.map_or("No settings file was found.".to_owned(), |settings| format!("{settings:#?}"))),
        ("Environment", Vec::from_iter(variables).join("\n")),
        ("Log", log.to_owned()),
    ];
    let mut secrets = Vec::from_iter(SECRET_VARIABLES.iter().filter_map(|name| std::env::var(name).ok()));
    secrets.extend(std::fs::read_to_string(data.join("token")));
    without_secrets(&sections.map(|(title, body)| format!("== {title} ==\n{body}\n")).join("\n"), &secrets)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passwords_queries_links_and_known_secrets_are_hidden() {
        let link = crate::station::daemon::links::secret();
        let text = format!("a \"https://jo:p@ss@s3.example/b?sig=1\" http://pc/s/{link} own-token\nframe 12");
        assert_eq!(
            without_secrets(&text, &["own-token\n".to_owned(), String::new()]),
            "a \"https://[hidden]@s3.example/b?[hidden]\" http://pc/s/[hidden] [hidden]\nframe 12"
        );
    }
}
