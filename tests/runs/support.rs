//! Cases, and ways to run them and to read what they write.

use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_schurflow");

/// The ranks of a test that wants more than one, where the build has MPI.
pub const SEVERAL: usize = if cfg!(feature = "cluster") { 3 } else { 1 };

/// The exit status, which is that of the alarm signal.
pub const STOPPED_BY_WALL_LIMIT: i32 = 142;

pub const METHODS: [&str; 3] = ["space.method=dg", "space.method=primal-hdg", "space.method=mixed-hdg"];

/// A channel whose upper wall slides to and fro with a period of 1.
pub const CHANNEL: &str = r#"
mesh = { generator = "box", cells = [3, 3], periodic = ["x"] }
flow = { mach = 0.3, reynolds = 10 }
initial.velocity = [0, 0]
boundary.ymin = { kind = "wall", temperature = 1 }
boundary.ymax = { kind = "wall", temperature = 1, velocity = ["sin(2*pi*t)", 0] }
space = { method = "dg", order = 2 }
time = { step = 0.1, end = 1 }
newton.tolerance = 1e-11
output.probes = [[0.4, 0.7]]
"#;

/// A uniform stream through a periodic box, for one short step.
pub const STREAM: &str = r#"
mesh = { generator = "box", cells = [2, 2], periodic = ["x", "y"] }
flow = { mach = 0.5, reynolds = 100 }
space = { method = "dg", order = 2 }
time = { step = 1e-9, end = 1e-9 }
"#;

/// A case in a folder of its own, whose name has a space in it.
pub struct Job(tempfile::TempDir);

impl Job {
    pub fn new(case: &str) -> Self {
        let job = Self(tempfile::Builder::new().prefix("a run ").tempdir().unwrap());
        fs::write(job.path("flow.toml"), case).unwrap();
        job
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Runs any program in the job's folder.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// The same under `mpirun`, unless there is one rank.
    pub fn on_ranks(&self, ranks: usize, program: &str) -> Command {
        if ranks == 1 {
            return self.program(program);
        }
        let mut command = self.program("mpirun");
        let settings =
            ["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "OMPI_MCA_mpi_yield_when_idle"];
        command.envs(settings.map(|name| (name, "1")));
        // As variables, since each MPI's launcher refuses the flags of the others.
        command.env("MPIEXEC_TIMEOUT", "120").env("OMPI_MCA_rmaps_base_oversubscribe", "1");
        command.env("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe");
        command.args(["-n", &ranks.to_string(), program]);
        command
    }

    /// Starts `schurflow run`. Each argument is a flag, or else a `KEY=VALUE` to set.
    pub fn start(&self, ranks: usize, arguments: &[&str]) -> Running {
        self.launch(ranks, &["run", "flow.toml"], arguments)
    }

    /// The same for any command that solves flows.
    pub fn launch(&self, ranks: usize, words: &[&str], arguments: &[&str]) -> Running {
        let mut command = self.on_ranks(ranks, BINARY);
        command.args(words).args(["--threads=1", "--quiet", "--set=runtime.pin=none"]);
        let spell =
            |argument: &&str| format!("{}{argument}", if argument.starts_with("--") { "" } else { "--set=" });
        Running::spawn(command.args(arguments.iter().map(spell)))
    }

    /// Runs to the expected exit status, and returns the messages.
    pub fn expect(&self, status: i32, ranks: usize, arguments: &[&str]) -> String {
        self.start(ranks, arguments).expect(status)
    }

    /// Runs to the end, and returns the summary in `out`.
    pub fn run(&self, ranks: usize, arguments: &[&str]) -> Value {
        self.expect(0, ranks, arguments);
        self.summary("out")
    }

    /// The standard output of another command, which must succeed.
    pub fn tool(&self, arguments: &[&str]) -> String {
        let output = self.program(BINARY).args(arguments).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn diff(&self, first: &str, second: &str) -> Value {
        serde_json::from_str(&self.tool(&["diff", first, second, "--json"])).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    pub fn summary(&self, folder: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{folder}/summary.json"))).unwrap()
    }

    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        self.cells(file, name).iter().map(|cell| cell.parse().unwrap()).collect()
    }

    pub fn cells(&self, file: &str, name: &str) -> Vec<String> {
        let mut reader = csv::Reader::from_path(self.path(file)).unwrap();
        let place = reader.headers().unwrap().iter().position(|column| column == name).expect(name);
        reader.records().map(|record| record.unwrap()[place].to_owned()).collect()
    }

    /// One point array of a VTU file, as `[point][component]` flattened.
    pub fn array(&self, file: &str, name: &str) -> Vec<f64> {
        use base64::prelude::{BASE64_STANDARD, Engine};
        let text = self.text(file);
        let element = text.split_once(&format!("Name=\"{name}\"")).expect(name).1;
        let bytes = BASE64_STANDARD.decode(element.split(['>', '<']).nth(1).unwrap()).unwrap();
        bytes.as_chunks().0[1..].iter().map(|&word| f64::from_ne_bytes(word)).collect()
    }

    /// Checks that the history has each step of the summary exactly once.
    pub fn assert_unbroken(&self) {
        let steps: Vec<f64> =
            (1..=self.summary("out")["steps"].as_u64().unwrap()).map(|step| step as f64).collect();
        assert_eq!(self.column("out/history.csv", "step"), steps);
        assert_eq!(self.column("out/probes.csv", "step"), steps);
    }

    pub fn wait_for(&self, name: &str) {
        let deadline = Instant::now() + Duration::from_secs(120);
        while !self.path(name).exists() {
            assert!(Instant::now() < deadline, "{name} never appeared");
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}

/// A run in progress, which does not outlive a failed test.
pub struct Running(Option<Child>);

impl Running {
    pub fn spawn(command: &mut Command) -> Self {
        Self(Some(command.spawn().unwrap()))
    }

    pub fn has_ended(&mut self) -> bool {
        self.0.as_mut().unwrap().try_wait().unwrap().is_some()
    }

    pub fn signal(&self, name: &str) {
        let script = format!("kill -s {name} {}", self.0.as_ref().unwrap().id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
    }

    pub fn expect(mut self, status: i32) -> String {
        messages(self.0.take().unwrap().wait_with_output().unwrap(), status)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

#[track_caller]
pub fn messages(output: Output, status: i32) -> String {
    let messages = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(status), "{messages}");
    messages
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

/// The answer of `schurflow check`, and its warnings.
pub fn check(case: &str, settings: &[&str]) -> (String, String) {
    let job = Job::new(case);
    let mut command = job.program(BINARY);
    command.args(["check", "flow.toml"]).args(settings.iter().map(|setting| format!("--set={setting}")));
    let output = command.output().unwrap();
    (String::from_utf8_lossy(&output.stdout).into(), messages(output, 0))
}

#[track_caller]
pub fn assert_warns(case: &str, settings: &[&str], words: &[&str]) {
    let (_, warnings) = check(case, settings);
    assert_eq!(warnings.matches("warning: ").count(), 1, "{settings:?}: {warnings}");
    assert_says(&warnings, words);
}

#[track_caller]
pub fn assert_silent(case: &str, settings: &[&str]) {
    assert_eq!(check(case, settings).1, "", "{settings:?}");
}

#[track_caller]
pub fn assert_says(text: &str, words: &[&str]) {
    assert!(words.iter().all(|words| text.contains(words)), "{words:?} are not all in: {text}");
}

pub fn warnings(summary: &Value) -> String {
    Vec::from_iter(summary["warnings"].as_array().unwrap().iter().map(|text| text.as_str().unwrap()))
        .join("\n")
}
