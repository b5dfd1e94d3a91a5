//! The `schurflow` command as a user meets it, short of solving a flow.

use std::fs;
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

const PROGRAM: &str = env!("CARGO_BIN_EXE_schurflow");

/// An empty working directory with a space in its name.
struct WorkingFolder(TempDir);

impl WorkingFolder {
    fn new() -> Self {
        Self(TempDir::with_prefix("my cases ").unwrap())
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(PROGRAM);
        command.args(arguments).current_dir(&self.0);
        command
    }

    fn call(&self, arguments: &[&str]) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    fn answer(&self, arguments: &[&str]) -> String {
        let output = self.call(arguments);
        assert!(output.status.success(), "{arguments:?}: {output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    fn json(&self, arguments: &[&str]) -> Value {
        serde_json::from_str(&self.answer(arguments)).unwrap()
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    #[cfg(feature = "cluster")]
    fn on_three_ranks(&self, arguments: &[&str]) -> Output {
        Command::new("mpirun")
            .args(["-n", "3", PROGRAM])
            .args(arguments)
            .envs(["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"].map(|name| (name, "1")))
            .envs(
                ["OMPI_MCA_rmaps_base_oversubscribe", "OMPI_MCA_mpi_yield_when_idle"].map(|name| (name, "1")),
            )
            .envs([("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"), ("MPIEXEC_TIMEOUT", "60")])
            .current_dir(&self.0)
            .output()
            .unwrap()
    }
}

/// Exit status 2, no answer, and one message that holds `words`.
#[track_caller]
fn assert_refused(output: Output, words: &str) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2), "{message}");
    assert!(output.stdout.is_empty() && message.contains(words), "{output:?}");
    assert_eq!(message.matches("error: ").count(), 1, "{message}");
}

#[test]
fn every_command_has_help_and_completions() {
    let folder = WorkingFolder::new();
    let overview = folder.answer(&["--help"]);
    let scripts = ["bash", "zsh", "fish"].map(|shell| folder.answer(&["completions", shell]));
    for command in ["run", "check", "new", "mesh", "diff", "report", "profile", "topology", "schema"] {
        assert!(overview.contains(&format!("\n  {command} ")), "{command}");
        assert!(folder.answer(&[command, "--help"]).contains(&format!("Usage: schurflow {command}")));
        assert!(scripts.iter().all(|script| script.contains(command)), "{command}");
    }
    assert_eq!(folder.answer(&["--version"]).trim(), concat!("schurflow ", env!("CARGO_PKG_VERSION")));
}

#[test]
fn every_listed_case_can_be_written_and_meshed() {
    let folder = WorkingFolder::new();
    let listing = folder.answer(&["new"]);
    assert_eq!(listing.lines().count(), 14);
    for name in listing.lines().map(|line| line.split(' ').next().unwrap()) {
        folder.answer(&["new", name]);
        let mesh = folder.json(&["mesh", &format!("{name}.toml"), "--json"]);
        assert_eq!(mesh["dimension"], if name == "taylor-green" { 3 } else { 2 });
    }
}

#[test]
fn new_never_replaces_a_file() {
    let folder = WorkingFolder::new();
    folder.write("vortex.toml", "mine");
    assert_refused(folder.call(&["new", "vortex"]), "already exists");
    assert_eq!(folder.read("vortex.toml"), "mine");
}

#[test]
fn mesh_describes_a_file_however_it_was_saved() {
    let folder = WorkingFolder::new();
    let text = "NDIME= 2\nNELEM= 1\n9 0 1 2 3\nNPOIN= 4\n0 0\n2 0\n2 3\n0 3\n\
                NMARK= 1\nMARKER_TAG= entrée\nMARKER_ELEMS= 4\n3 0 1\n3 1 2\n3 2 3\n3 3 0\n";
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let latin = text.chars().map(|character| character as u8).collect();
    for bytes in [text.into(), Vec::from_iter(windows.encode_utf16().flat_map(u16::to_le_bytes)), latin] {
        folder.write("one cell.su2", bytes);
        let mesh = folder.json(&["mesh", "one cell.su2", "--json"]);
        assert_eq!((&mesh["elements"], &mesh["boundaries"]), (&json!(1), &json!({ "entrée": 4 })));
        assert!((mesh["volume"].as_f64().unwrap() - 6.0).abs() < 1e-13);
    }
}

#[test]
fn the_schema_states_keys_choices_and_ranges() {
    let schema = WorkingFolder::new().json(&["schema"]);
    let space = &schema["properties"]["space"];
    assert_eq!(space["additionalProperties"], false);
    assert_eq!(space["properties"]["order"]["maximum"], 8);
    assert_eq!(space["properties"]["method"]["enum"], json!(["dg", "mixed-hdg", "primal-hdg"]));
}

#[test]
fn topology_plans_the_ranks_and_threads_asked_for() {
    let plan = WorkingFolder::new().answer(&["topology", "--ranks", "2", "--threads", "3"]);
    assert!(plan.contains("rank 0: 3 threads") && plan.contains("rank 1: 3 threads"), "{plan}");
}

#[test]
fn bad_input_exits_with_2_and_names_its_cause() {
    let folder = WorkingFolder::new();
    folder.answer(&["new", "vortex"]);
    folder.write("typo.toml", "[flow]\nreynold = 100\n");
    for (arguments, words) in [
        (&["chekc"][..], "'check'"),
        (&["new", "vortx"], "'vortex'"),
        (&["mesh", "absent.msh"], "absent.msh"),
        (&["mesh", "absent.msh", "--set", "mesh.scale=2"], "--set"),
        (&["diff", "a.ckpt", "b.ckpt"], "a.ckpt"),
        (&["report", "absent"], "absent"),
        (&["profile", "vortex.toml"], "vortex.toml"),
        (&["topology", "--machine", "absent.xml"], "absent.xml"),
        (&["run", "absent.toml"], "absent.toml"),
        (&["run", "typo.toml"], "typo.toml:2:1"),
        (&["run", "vortex.toml", "--threads", "0"], "--threads"),
        (&["run", "vortex.toml", "--resume", "--overwrite"], "--overwrite"),
        (&["run", "vortex.toml", "--set", "space.order=99"], "--set space.order=99"),
        (&["check", "vortex.toml", "--set", "mesh.periodic=['x']"], "`ymin`"),
    ] {
        assert_refused(folder.call(arguments), words);
    }
    assert!(!folder.0.path().join("out").exists());
}

#[test]
fn a_closed_pipe_changes_no_exit_status() {
    let folder = WorkingFolder::new();
    let closed = || Stdio::from(std::io::pipe().unwrap().1);
    for (arguments, status) in
        [(&["schema"][..], 0), (&["completions", "bash"], 0), (&["--help"], 0), (&["mesh", "absent"], 2)]
    {
        let ended = folder.command(arguments).stdout(closed()).stderr(closed()).status().unwrap();
        assert_eq!(ended.code(), Some(status), "{arguments:?}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_answer_lost_to_a_full_disk_is_a_failure() {
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let output = WorkingFolder::new().command(&["schema"]).stdout(full).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("standard output"));
}

#[cfg(feature = "cluster")]
#[test]
fn several_ranks_speak_with_one_voice() {
    let folder = WorkingFolder::new();
    let written = folder.on_three_ranks(&["new", "vortex"]);
    assert!(written.status.success(), "{written:?}");
    assert_eq!(String::from_utf8_lossy(&written.stdout).lines().count(), 1);
    assert_refused(folder.on_three_ranks(&["run", "vortex.toml", "--set", "flow.mach=-1"]), "flow.mach");
    assert_refused(folder.on_three_ranks(&["run", "vortex.toml", "--thread"]), "--threads");
}

#[test]
fn a_shell_inside_a_slurm_step_runs_alone() {
    let folder = WorkingFolder::new();
    let in_step = |arguments: &[&str], more: &[(&str, &str)]| {
        let mut command = folder.command(arguments);
        let output = command.env("SLURM_STEP_NUM_TASKS", "8").envs(more.iter().copied()).output().unwrap();
        assert!(output.status.success() && !output.stdout.is_empty(), "{arguments:?}: {output:?}");
    };
    in_step(&["--version"], &[]);
    in_step(&["new", "vortex"], &[]);
    in_step(&["check", "vortex.toml"], &[("SLURM_PTY_PORT", "4000"), ("SLURM_PROCID", "0")]);
    in_step(&["check", "vortex.toml"], &[("SCHURFLOW_MPI", "0")]);
}

#[cfg(not(feature = "cluster"))]
#[test]
fn a_build_without_mpi_refuses_several_ranks() {
    let launched =
        WorkingFolder::new().command(&["run", "vortex.toml"]).env("OMPI_COMM_WORLD_SIZE", "2").output();
    assert_refused(launched.unwrap(), "--features cluster");
}
