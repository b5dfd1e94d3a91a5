//! The `schurflow` command.

fn main() {}
