//! A scan's report, as one HTML file with its pictures inside.

use base64::Engine;
use fitroom_capture::picture::{Rgb, encode_jpeg};

use super::sheets::{preview, taped};
use crate::body::assessment::Assessment;
use crate::body::tape::Measurement;
use crate::body::texts::Texts;
use crate::mesh::Mesh;
use crate::scan::Quality;

const STYLE: &str = "body{font:16px/1.5 system-ui,sans-serif;color:#2d3440;max-width:60rem;margin:2rem auto;padding:0 1rem}\
    img{width:100%;border-radius:8px}h1{overflow-wrap:anywhere}.both{display:flex;flex-wrap:wrap;gap:1.5rem;align-items:flex-start}\
    .both>img{flex:3 1 22rem;min-width:0;width:auto}table{flex:1 1 18rem;border-collapse:collapse}td,th{padding:.1rem .6rem;text-align:right}\
    th:first-child{text-align:left;font-weight:400}tr:nth-child(even){background:#f2f4f7}\
    .problems{background:#fff2e0;border-left:5px solid #e08a00;padding:.2rem 1.2rem;margin-bottom:1.5rem}small{color:#667}.doubt{color:#9a3b00}";

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn image(picture: &Rgb, description: &str) -> String {
    const JPEG_QUALITY: u8 = 88;
    let data = base64::engine::general_purpose::STANDARD.encode(encode_jpeg(picture, JPEG_QUALITY).unwrap_or_default());
    format!("<img alt=\"{}\" src=\"data:image/jpeg;base64,{data}\">", escaped(description))
}

fn list(lines: &[String]) -> String {
    format!("<ul>{}</ul>", String::from_iter(lines.iter().map(|line| format!("<li>{}", escaped(line)))))
}

pub(crate) struct ScanReport<'a> {
    pub title: &'a str,
    pub mesh: &'a Mesh,
    pub readings: &'a [(&'a str, Measurement)],
    pub assessment: &'a Assessment,
    pub problems: &'a [String],
    pub quality: &'a Quality,
    /// For each garment, its title and the sentences on its size.
    pub sizes: &'a [(String, Vec<String>)],
    pub texts: &'a Texts,
}

impl ScanReport<'_> {
    fn say(&self, name: &'static str) -> String {
        escaped(self.texts.get(name))
    }

    fn row(&self, (name, reading): &(&str, Measurement)) -> String {
        let range = self.assessment.ranges.iter().find(|range| range.name == *name);
        let bounds = range.map(|range| range.bounds_m.map(|m| format!("{:.0}", 100.0 * m)).join("–"));
        let doubt = range.and_then(|range| range.doubt).map(|reason| {
            let text = self.texts.filled("report_doubtful", &[("reason", self.texts.get(reason))]);
            format!("<br><small class=doubt>{}</small>", escaped(&text))
        });
        format!(
            "<tr><th>{}{}<td>{:.1}<td>{:.1}<td><small>{}</small>\n",
            escaped(&self.texts.of_measure(name)),
            doubt.unwrap_or_default(),
            100.0 * reading.length_m,
            reading.length_m / 0.0254,
            bounds.unwrap_or_default(),
        )
    }

    fn findings(&self) -> String {
        if !self.problems.is_empty() {
            return format!("<div class=problems><h2>{}</h2>{}</div>", self.say("report_refused"), list(self.problems));
        }
        let (measured, subject) = self
            .assessment
            .under_clothes
            .as_ref()
            .map_or((self.mesh, "report_bare"), |body| (&body.mesh, "report_clothed"));
        // Without its colours, on which the tapes would be lost.
        let plain = Mesh::new("", measured.points.clone(), measured.triangles.clone());
        let tapes = image(&taped(&plain, self.readings), self.texts.get("report_tapes"));
        let size = |(title, sentences): &(String, Vec<String>)| {
            format!("<h2>{}: {}</h2>{}\n", self.say("report_size"), escaped(title), list(sentences))
        };
        format!(
            "{}<h2>{}</h2><p>{}<div class=both>{tapes}<table><tr><th><th>cm<th>in<th>{}\n{}</table></div>",
            String::from_iter(self.sizes.iter().map(size)),
            self.say("report_measurements"),
            self.say(subject),
            self.say("report_range"),
            String::from_iter(self.readings.iter().map(|reading| self.row(reading)))
        )
    }

    pub fn html(&self) -> String {
        let title = escaped(self.title);
        let Quality { frames, frames_tracked, filled_share, .. } = self.quality;
        let (findings, sides) =
            rayon::join(|| self.findings(), || image(&preview(self.mesh), self.texts.get("report_scan")));
        let [used, frames, unseen] =
            [frames_tracked.to_string(), frames.to_string(), format!("{:.0}", 100.0 * filled_share)];
        let quality = self.texts.filled("report_quality", &[("used", &used), ("frames", &frames), ("unseen", &unseen)]);
        format!(
            "<!doctype html>\n<html lang=\"{}\" dir=auto><meta charset=utf-8><meta name=viewport content=\"width=device-width\">\n\
             <title>{title}</title><style>{STYLE}</style>\n<h1>{title}</h1>\n{findings}\n<h2>{}</h2>{sides}\n<p><small>{}</small></html>\n",
            self.say("report_language"),
            self.say("report_scan"),
            escaped(&quality),
        )
    }
}

pub fn scan_report(
    title: &str,
    mesh: &Mesh,
    readings: &[(&str, Measurement)],
    problems: &[String],
    quality: &Quality,
) -> String {
    let (assessment, texts) = &Default::default();
    ScanReport { title, mesh, readings, assessment, problems, quality, sizes: &[], texts }.html()
}
