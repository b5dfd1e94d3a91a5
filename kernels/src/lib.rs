//! Bases, quadrature, physics and element kernels. Knows no threads, MPI or files.
//!
//! The kernels work on *batches* of [`simd::LANES`] elements, one element to a SIMD lane. This crate is the
//! inside of `schurflow` and changes with it: depend on that crate instead.

#[macro_use]
pub mod simd;

pub mod basis;
pub mod dense;
pub mod dg;
pub mod element;
pub mod geometry;
pub mod lagrange;
mod lifting;
pub mod line_solver;
pub mod physics;
pub mod pointwise;
mod pool;
pub mod projection;
pub mod quadrature;
pub mod real;
pub mod reference;
mod samples;
pub mod scheme;
pub mod shape;
