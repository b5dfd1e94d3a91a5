//! What a run measures in its flow as it goes.

pub(crate) mod flows;
pub(crate) mod forces;
pub(crate) mod integrals;
pub(crate) mod layers;
pub(crate) mod means;
mod periods;
pub(crate) mod probes;
pub(crate) mod shocks;
