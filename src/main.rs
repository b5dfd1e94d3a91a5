//! The `schurflow` command.

fn main() -> std::process::ExitCode {
    schurflow::command_line()
}
