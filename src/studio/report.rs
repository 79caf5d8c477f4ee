//! A scan's report, as one HTML file with its pictures inside.

use base64::Engine;
use fitroom_capture::picture::{Rgb, encode_jpeg};

use super::sheets::{preview, taped};
use crate::body::tape::Measurement;
use crate::mesh::Mesh;
use crate::scan::Quality;

const STYLE: &str = "body{font:16px/1.5 system-ui,sans-serif;color:#2d3440;max-width:60rem;margin:2rem auto;padding:0 1rem}\
    img{width:100%;border-radius:8px}h1{overflow-wrap:anywhere}.both{display:flex;flex-wrap:wrap;gap:1.5rem;align-items:flex-start}\
    .both>img{flex:3 1 22rem;min-width:0;width:auto}table{flex:1 1 18rem;border-collapse:collapse}td,th{padding:.1rem .6rem;text-align:right}\
    th:first-child{text-align:left;font-weight:400}tr:nth-child(even){background:#f2f4f7}\
    .problems{background:#fff2e0;border-left:5px solid #e08a00;padding:.2rem 1.2rem;margin-bottom:1.5rem}small{color:#667}";

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn image(picture: &Rgb, description: &str) -> String {
    const JPEG_QUALITY: u8 = 88;
    let data = base64::engine::general_purpose::STANDARD.encode(encode_jpeg(picture, JPEG_QUALITY).unwrap_or_default());
    format!("<img alt=\"{description}\" src=\"data:image/jpeg;base64,{data}\">")
}

pub fn scan_report(
    title: &str,
    mesh: &Mesh,
    readings: &[(&str, Measurement)],
    problems: &[String],
    quality: &Quality,
) -> String {
    let title = escaped(title);
    let Quality { frames, frames_tracked, filled_share, .. } = quality;
    let findings = || {
        if problems.is_empty() {
            let row = |(name, reading): &(&str, Measurement)| {
                format!(
                    "<tr><th>{}<td>{:.1}<td>{:.1}\n",
                    name.replace('_', " "),
                    100.0 * reading.length_m,
                    reading.length_m / 0.0254
                )
            };
            // Without its colours, on which the tapes would be lost.
            let tapes = image(
                &taped(&Mesh::new("", mesh.points.clone(), mesh.triangles.clone()), readings),
                "Where the tapes lie",
            );
            format!(
                "<h2>Measurements</h2><div class=both>{tapes}<table><tr><th><th>cm<th>in\n{}</table></div>",
                readings.iter().map(row).collect::<String>()
            )
        } else {
            let items: String = problems.iter().map(|problem| format!("<li>{}", escaped(problem))).collect();
            format!("<div class=problems><h2>This scan cannot be measured</h2><ul>{items}</ul></div>")
        }
    };
    let (findings, sides) = rayon::join(findings, || image(&preview(mesh), "The scan from three sides"));
    format!(
        "<!doctype html>\n<html lang=en><meta charset=utf-8><meta name=viewport content=\"width=device-width\">\n<title>{title}</title>\
         <style>{STYLE}</style>\n<h1>{title}</h1>\n{findings}\n<h2>The scan</h2>{sides}\n<p><small>{frames_tracked} of {frames} frames were tracked. \
         {:.0}% of the surface was not seen and is interpolated. Measurements include whatever was worn, and hair.</small></html>\n",
        100.0 * filled_share,
    )
}
