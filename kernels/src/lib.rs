//! Bases, quadrature, physics and element kernels. Knows no threads, MPI or files.

pub mod basis;
pub mod lagrange;
pub mod quadrature;
pub mod shape;
