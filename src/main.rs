//! The `schurflow` command.

#[global_allocator]
static ALLOCATOR: schurflow::Allocator = schurflow::Allocator;

fn main() -> std::process::ExitCode {
    schurflow::command_line()
}
