//! Whether a case fits the dimension and the boundaries of its mesh.

use crate::case::conform::SPLIT_BY_COMMA;
use crate::case::resolve::Slot;
use crate::case::{Axis, Boundary};
use crate::{Case, Result, text};

impl Case {
    /// Checks the case against a mesh's dimension and the names of its boundaries that are not periodic, and
    /// returns their conditions in the same order.
    pub(crate) fn check_mesh(&self, dimension: usize, boundaries: &[String]) -> Result<Vec<&Boundary>> {
        self.check_dimension(dimension)?;
        let missing =
            || boundaries.iter().filter(|&name| !self.boundary.contains_key(name)).map(String::as_str);
        let listing = format!("the mesh's boundaries that are not periodic: {}", text::list(boundaries));
        if let Some(surplus) = self.boundary.keys().find(|name| !boundaries.contains(name)) {
            let guess =
                text::closest(surplus, missing()).map(|name| format!("did you mean `{name}`? Among "));
            let error = self.error_at(&format!("boundary.{surplus}"), "the mesh has no such boundary");
            return Err(error.with_help(guess.unwrap_or_default() + &listing));
        }
        if let Some(first) = missing().next() {
            let header = if first.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)) {
                first.into()
            } else {
                toml::Value::from(first).to_string()
            };
            let error =
                self.error_at("boundary", format!("no condition is given for {}", text::list(missing())));
            return Err(error
                .with_help(format!("add a section such as [boundary.{header}] with its `kind`; {listing}")));
        }
        Ok(boundaries.iter().map(|name| &self.boundary[name]).collect())
    }

    pub(super) fn check_dimension(&self, dimension: usize) -> Result<()> {
        let is_periodic_in_z = self.mesh.periodic.contains(&Axis::Z);
        self.require(dimension != 2 || !is_periodic_in_z, "mesh.periodic", "a 2D mesh has no direction `z`")?;
        for (key, slot) in self.settings.clone().formula_slots() {
            if let Slot::Vector(vector) | Slot::Stream(vector) = slot {
                self.check_length(&key, vector.given().len(), dimension)?;
            }
        }
        if let Some(motion) = &self.motion {
            self.check_length("motion.pivot", motion.pivot.given().len(), dimension)?;
        }
        self.check_length("flow.moment_centre", self.flow.moment_centre.given().len(), dimension)?;
        self.output.probes.iter().enumerate().try_for_each(|(index, probe)| {
            self.check_length(&format!("output.probes[{index}]"), probe.given().len(), dimension)
        })
    }

    pub(super) fn check_length(&self, key: &str, given: usize, dimension: usize) -> Result<()> {
        let message = format_args!("has {given} components, but the mesh is {dimension}D");
        (self.require(given == 0 || given == dimension, key, message))
            .map_err(|error| error.or_help((given > dimension).then(|| SPLIT_BY_COMMA.into())))
    }
}
