//! The `schurflow` command.

/// It aligns vectors to cache lines and backs them with huge pages, which the system's allocator does not.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    schurflow::command_line()
}
