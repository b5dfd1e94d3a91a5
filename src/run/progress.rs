//! What the user sees while a run goes: a bar on a terminal, plain lines in a log.

use std::fmt::Display;
use std::io::{IsTerminal, Write, stderr};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::output::phases::{self, duration};
use crate::output::summary::Summary;
use crate::text::rounded;
use crate::warnings::Warning;

const BAR_LENGTH: u64 = 1000;

/// Flows below this are rounding error, as through an adiabatic wall.
const NO_FLOW: f64 = 1e-10;

/// Speaks on standard error, from the first rank only.
pub(super) struct Progress {
    is_first_rank: bool,
    /// Whether [`Self::say`] prints nothing.
    silent: bool,
    bar: Option<ProgressBar>,
    /// When the present loop of the run began.
    began: Instant,
    /// The fraction of it that was done then, if that can be told.
    done_at_start: Option<f64>,
    next_update: Instant,
}

impl Progress {
    pub fn new(is_first_rank: bool, quiet: bool) -> Self {
        Self {
            is_first_rank,
            silent: quiet || !is_first_rank,
            bar: None,
            began: Instant::now(),
            done_at_start: None,
            next_update: Instant::now(),
        }
    }

    pub fn say(&self, line: impl Display) {
        if !self.silent {
            self.say_even_if_quiet(line);
        }
    }

    /// Says a line even under `--quiet`.
    pub fn say_even_if_quiet(&self, line: impl Display) {
        if self.is_first_rank {
            // A closed pipe must not cost the run.
            let write = || _ = stderr().write_all(format!("{line}\n").as_bytes());
            self.bar.as_ref().map_or_else(write, |bar| bar.suspend(write));
        }
    }

    pub fn warn(&self, warnings: &[Warning]) {
        for warning in warnings {
            self.say_even_if_quiet(format_args!("warning: {}", warning.text));
        }
    }

    /// Starts a loop of the run, of which a fraction is done already; a steady one has no such measure.
    pub fn begin(&mut self, done: Option<f64>) {
        self.began = Instant::now();
        self.done_at_start = done;
        self.next_update = Instant::now();
        let dumb = std::env::var_os("TERM").is_none_or(|term| term == "dumb");
        if !self.silent && stderr().is_terminal() && !dumb {
            let template =
                if done.is_some() { "[{bar:20}] {percent:>3}% {wide_msg}" } else { "{spinner} {wide_msg}" };
            let style = ProgressStyle::with_template(template).expect("the template is valid");
            self.bar = Some(ProgressBar::new(BAR_LENGTH).with_style(style.progress_chars("=> ")));
        }
    }

    /// Shows the state of the loop, if it is time to. Log lines grow rarer as a run grows long.
    pub fn update(&mut self, done: f64, describe: impl FnOnce() -> String) {
        let now = Instant::now();
        if self.silent || (now < self.next_update && done < 1.0) {
            return;
        }
        let elapsed = (now - self.began).as_secs_f64();
        let mut line = describe();
        if let Some(first) = self.done_at_start
            && first < done
            && done < 1.0
        {
            let seconds_left = elapsed * (1.0 - done) / (done - first);
            line = format!("{} left  {line}", duration(seconds_left));
        }
        match (&self.bar, self.done_at_start) {
            (Some(bar), _) => {
                bar.set_message(line);
                bar.set_position((done * BAR_LENGTH as f64) as u64);
            }
            (None, Some(_)) => self.say(format_args!("{:3.0}%  {line}", (100.0 * done).floor())),
            (None, None) => self.say(line),
        }
        let pause = if self.bar.is_some() { 0.1 } else { (elapsed / 20.0).clamp(2.0, 60.0) };
        self.next_update = now + Duration::from_secs_f64(pause);
    }

    pub fn end(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }

    /// The results in brief, and the table of phases.
    pub fn say_summary(&self, summary: &Summary) {
        let effort = summary.effort;
        self.say(format_args!(
            "\nsteps {}, Newton iterations {}, linear iterations {}, Jacobians {}; peak memory {}",
            summary.steps,
            effort.newton_iterations,
            effort.linear_iterations,
            effort.jacobian_builds,
            phases::bytes(summary.peak_memory_bytes)
        ));
        for (wall, forces) in &summary.forces {
            let mut line = format!("{wall}: cd {:.6}, cl {:.6}, cm {:.6}", forces.cd, forces.cl, forces.cm);
            for (name, value) in
                [("mean cd", forces.mean_cd), ("mean cl", forces.mean_cl), ("Strouhal", forces.strouhal)]
            {
                line.extend(value.map(|value| format!(", {name} {value:.6}")));
            }
            self.say(line);
        }
        for (boundary, flows) in &summary.boundaries {
            if flows.mass_flow.abs().max(flows.heat_flow.abs()) > NO_FLOW {
                let show = |flow: f64| rounded(if flow.abs() > NO_FLOW { flow } else { 0.0 }, 6);
                let [mass, heat] = [flows.mass_flow, flows.heat_flow].map(show);
                self.say(format_args!("{boundary}: mass flow {mass}, heat flow {heat}, out of the fluid"));
            }
        }
        self.say(format_args!("\n{:<24}{:>10}{:>8}", "phase", "seconds", "share"));
        for row in phases::rows(&summary.seconds) {
            let name = format!("{}{}", if row.within_solve { "  " } else { "" }, row.name);
            self.say(format_args!("{name:<24}{:>10.3}{:>7.1}%", row.seconds, row.percent));
        }
        self.say("");
    }
}
