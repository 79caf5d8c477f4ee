use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use fitroom_calibration::Board;
use fitroom_capture::picture::save;
use fitroom_capture::{staged, text};

use crate::cli::complaints::WrongCall;
use crate::cli::values::parse_length_m;
use crate::sensor::calibration_views::board_picture;

#[derive(clap::Args)]
pub struct BoardOptions {
    /// The board's inner corners, across and down
    #[arg(long, alias = "board", value_name = "AxD", default_value = "9x6", value_parser = parse_corners)]
    corners: (usize, usize),
    /// The side of a square; measure it on the print
    #[arg(long, value_name = "LENGTH", default_value = "25mm", value_parser = parse_length_m)]
    square: f32,
}

impl BoardOptions {
    pub fn board(&self) -> Board {
        Board { corners: self.corners, square_m: self.square }
    }
}

fn parse_corners(text: &str) -> Result<(usize, usize), String> {
    let count = |text: &str| text.parse().ok().filter(|count| (3..=60).contains(count));
    let corners = text.split_once(['x', 'X']).and_then(|(across, down)| count(across).zip(count(down)));
    corners
        .filter(|(across, down)| across != down)
        .ok_or_else(|| "use two different counts from 3 to 60, as in 9x6".to_owned())
}

/// Draw a checkerboard to print
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom calibrate board -o board.pdf")]
pub struct Arguments {
    /// A PDF, or a PNG at 300 dpi
    #[arg(short, long, value_name = "FILE", default_value = "board.pdf")]
    output: PathBuf,
    #[command(flatten)]
    board: BoardOptions,
}

pub fn run(Arguments { output, board }: &Arguments) -> Result<()> {
    let board = board.board();
    let [wide_mm, high_mm] = <[f32; 2]>::from(board.paper_m()).map(|side_m| 1000.0 * side_m);
    match text::extension(output).as_str() {
        _ if wide_mm.max(high_mm) > 1300.0 => {
            return Err(WrongCall(format!("that board is {wide_mm:.0} by {high_mm:.0} mm; use smaller squares")).into());
        }
        "pdf" => staged::write(output, board.to_pdf().as_bytes())?,
        "png" => save(&board_picture(&board), output)?,
        _ => return Err(WrongCall(format!("{}: a board's name must end in .pdf or .png", output.display())).into()),
    }
    Ok(writeln!(
        std::io::stdout(),
        "{}: print it at 100% on {wide_mm:.0} by {high_mm:.0} mm and fix it to something flat",
        output.display()
    )?)
}
