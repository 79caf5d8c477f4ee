use std::io::Write;

use anyhow::{Result, ensure};

use super::places::Places;

pub fn run(places: &Places) -> Result<()> {
    let findings = crate::assets::examine(&places.assets()?, &places.data()?);
    for finding in &findings {
        let (mark, text) = match &finding.outcome {
            Ok(found) => ("ok", found),
            Err(fault) => (if finding.required { "MISSING" } else { "optional" }, fault),
        };
        writeln!(std::io::stdout(), "{mark:9}{:11}{text}", finding.subject)?;
    }
    ensure!(
        findings.iter().all(|finding| finding.outcome.is_ok() || !finding.required),
        "fitroom cannot run until the lines marked MISSING are mended"
    );
    crate::system::heap::keep_for_frames();
    let (mark, text) = match crate::demo::capacity::measure(&places.assets()?, &places.data()?) {
        Ok(found) => ("ok", found),
        Err(cause) => ("optional", format!("{cause:#}")),
    };
    writeln!(std::io::stdout(), "{mark:9}{:11}{text}", "speed")?;
    Ok(())
}
