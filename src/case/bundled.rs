//! The cases in `configs/`, built into the program.

/// A ready-made case.
pub(crate) struct Bundled {
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! bundle {
    ($($name:literal),*) => {
        [$(Bundled { name: $name, text: include_str!(concat!("../../configs/", $name, ".toml")) }),*]
    };
}

pub(crate) const BUNDLED: &[Bundled] = &bundle![
    "vortex",
    "couette",
    "cavity",
    "heated-cavity",
    "backward-step",
    "cylinder",
    "cylinder-steady",
    "naca-steady",
    "naca-plunge",
    "flat-plate",
    "naca-turbulent",
    "naca-transonic",
    "shock-tube",
    "taylor-green"
];

impl Bundled {
    /// The comment on its first line.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }
}
