fn main() -> std::process::ExitCode {
    fitroom::cli::run()
}
