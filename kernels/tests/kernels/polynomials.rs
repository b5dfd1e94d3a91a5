//! Quadrature rules and bases.

use schurflow_kernels::basis::Basis;
use schurflow_kernels::quadrature::Rule;
use schurflow_kernels::shape::{Orientation, Shape};

use crate::assert_near;

fn monomial_integral(shape: Shape, powers: [usize; 3]) -> f64 {
    let factorial = |n: usize| (1..=n).map(|k| k as f64).product::<f64>();
    let [i, j, k] = powers;
    match shape {
        Shape::Line | Shape::Quad | Shape::Hex => 1.0 / ((i + 1) * (j + 1) * (k + 1)) as f64,
        Shape::Triangle | Shape::Tet => {
            factorial(i) * factorial(j) * factorial(k) / factorial(i + j + k + shape.dimension())
        }
        Shape::Prism => monomial_integral(Shape::Triangle, [i, j, 0]) / (k + 1) as f64,
        Shape::Pyramid => {
            monomial_integral(Shape::Triangle, [i + j + 1, k, 0]) * (i + j + 2) as f64
                / ((i + 1) * (j + 1)) as f64
        }
    }
}

#[test]
fn rules_integrate_every_monomial_of_their_degree() {
    for (shape, degree) in
        Shape::ALL.into_iter().flat_map(|shape| (0..=22).map(move |degree| (shape, degree)))
    {
        let rule = Rule::new(shape, degree);
        assert!(rule.weights.iter().all(|&weight| weight > 0.0));
        let inside = |point: &[f64; 3]| {
            shape.faces().iter().enumerate().all(|(face, vertices)| {
                let corner = shape.vertices()[vertices[0]];
                (0..3).map(|i| shape.face_normal(face)[i] * (corner[i] - point[i])).sum::<f64>() > 0.0
            })
        };
        assert!(rule.points.iter().all(inside), "{shape:?} {degree}");
        // A rule that is a product needs only the monomials on its diagonals.
        let needed = |&[i, j, k]: &[usize; 3]| match shape {
            Shape::Hex => i == j || j == k,
            Shape::Prism => i + j == k,
            Shape::Pyramid => i + j + k <= degree && (i == j || j == k),
            _ => true,
        };
        for powers in shape.lattice(degree).into_iter().filter(needed) {
            let monomial =
                |point: &[f64; 3]| (0..3).map(|axis| point[axis].powi(powers[axis] as i32)).product::<f64>();
            let sum: f64 =
                rule.points.iter().zip(&rule.weights).map(|(point, weight)| weight * monomial(point)).sum();
            let error = sum / monomial_integral(shape, powers) - 1.0;
            assert!(error.abs() < 1e-12, "{shape:?} of degree {degree} misses {powers:?} by {error:e}");
        }
    }
}

#[test]
fn face_rules_look_the_same_from_every_orientation() {
    for shape in [Shape::Line, Shape::Triangle, Shape::Quad] {
        for rule in (0..=Rule::SYMMETRIC_DEGREE).map(|degree| Rule::new(shape, degree)) {
            for orientation in (0..shape.symmetries().len() as u8).map(Orientation) {
                for (&point, &weight) in rule.points.iter().zip(&rule.weights) {
                    let image = shape.reorient(orientation, point);
                    let twin = rule
                        .points
                        .iter()
                        .position(|other| (0..3).all(|i| (other[i] - image[i]).abs() < 1e-13));
                    assert_near(rule.weights[twin.expect("the image is a point of the rule")], weight, 1e-14);
                }
            }
        }
    }
}

#[test]
fn bases_are_orthonormal() {
    for shape in Shape::ALL {
        let basis = Basis::new(shape, 8);
        let rule = Rule::new(shape, 16);
        let values: Vec<Vec<f64>> = rule.points.iter().map(|&point| basis.values(point)).collect();
        let modes: Vec<Vec<f64>> = (0..shape.count(8))
            .map(|mode| {
                values.iter().zip(&rule.weights).map(|(at, weight)| at[mode] * weight.sqrt()).collect()
            })
            .collect();
        for (i, j) in (0..modes.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            assert_near(modes[i].iter().zip(&modes[j]).map(|(a, b)| a * b).sum(), f64::from(i == j), 1e-12);
        }
    }
}

#[test]
fn each_basis_starts_the_next_and_spans_its_polynomials() {
    let point = [0.21, 0.34, 0.17];
    for (shape, order) in Shape::ALL.into_iter().flat_map(|shape| (0..8).map(move |order| (shape, order))) {
        let basis = Basis::new(shape, order);
        let rule = Rule::new(shape, 2 * order);
        let values = basis.values(point);
        assert_eq!(values, Basis::new(shape, order + 1).values(point)[..shape.count(order)]);
        let polynomial = |at: [f64; 3]| {
            (0.3 + (0..shape.dimension()).map(|axis| at[axis] / (axis + 1) as f64).sum::<f64>())
                .powi(order as i32)
        };
        let kernel = |at| basis.values(at).iter().zip(&values).map(|(a, b)| a * b).sum::<f64>();
        let projection =
            rule.points.iter().zip(&rule.weights).map(|(&at, weight)| weight * polynomial(at) * kernel(at));
        assert_near(projection.sum(), polynomial(point), 1e-11);
    }
}

#[test]
fn gradients_match_differences_inside_and_at_the_vertices() {
    for shape in Shape::ALL {
        let basis = Basis::new(shape, 5);
        for &point in shape.vertices().iter().chain(&Rule::new(shape, 3).points) {
            if shape == Shape::Pyramid && point[2] == 1.0 {
                // There the gradient depends on the direction of approach.
                continue;
            }
            for axis in 0..shape.dimension() {
                let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                    basis.values(std::array::from_fn(|i| point[i] + if i == axis { step } else { 0.0 }))
                });
                for (mode, jet) in basis.jets(point).iter().enumerate() {
                    let slope = jet.gradient[axis];
                    assert_near(slope, (ahead[mode] - behind[mode]) / 2e-6, 1e-6 * (1.0 + slope.abs()));
                }
            }
        }
    }
}
