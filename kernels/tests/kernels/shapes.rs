//! Reference shapes and their maps, and what a scheme needs of them where shapes meet.

use fastrand::Rng;
use schurflow_kernels::basis::Basis;
use schurflow_kernels::lagrange::{Lagrange, invert};
use schurflow_kernels::quadrature::Rule;
use schurflow_kernels::reference::Orders;
use schurflow_kernels::shape::{Point, Shape};

use crate::{assert_near, numbers};

fn lattice_points(shape: Shape, order: usize) -> Vec<Point> {
    shape.lattice(order).iter().map(|site| site.map(|step| step as f64 / order as f64)).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The nodes of the reference element, each moved at random.
fn curved_nodes(shape: Shape, order: usize, random: &mut Rng) -> Vec<Point> {
    let mut nodes = lattice_points(shape, order);
    for node in &mut nodes {
        for (coordinate, shift) in node.iter_mut().zip(numbers(random, shape.dimension())) {
            *coordinate += 0.02 * shift / (order * order) as f64;
        }
    }
    nodes
}

#[test]
fn tables_agree_with_each_other() {
    for (index, shape) in Shape::ALL.into_iter().enumerate() {
        assert_eq!(shape as usize, index);
        (0..9).for_each(|order| assert_eq!(shape.lattice(order).len(), shape.count(order)));
        assert_eq!(lattice_points(shape, 1), shape.vertices());
        let mut face_shapes: Vec<Shape> =
            (0..shape.faces().len()).map(|face| shape.face_shape(face)).collect();
        face_shapes.sort();
        face_shapes.dedup();
        assert_eq!(face_shapes, shape.face_shapes());
        let midpoint_rule = Rule::new(shape, 1);
        assert_near(midpoint_rule.weights[0], shape.measure(), 1e-15);
        (0..3).for_each(|axis| assert_near(midpoint_rule.points[0][axis], shape.centre()[axis], 1e-15));
    }
}

#[test]
fn nodal_functions_interpolate_the_basis_and_its_gradient() {
    for (shape, order) in Shape::ALL.into_iter().flat_map(|shape| (1..=5).map(move |order| (shape, order))) {
        let basis = Basis::new(shape, order);
        let weights = numbers(&mut Rng::with_seed(1), shape.count(order));
        let nodes = lattice_points(shape, order);
        let nodal: Vec<Point> = nodes.iter().map(|&node| [dot(&basis.values(node), &weights); 3]).collect();
        for &point in nodes.iter().chain(&Rule::new(shape, 5).points) {
            let map = Lagrange::at(shape, order, point);
            assert_near(map.position(&nodal)[0], dot(&basis.values(point), &weights), 1e-10);
            let jets = basis.jets(point);
            for axis in 0..shape.dimension() {
                let slopes: Vec<f64> = jets.iter().map(|jet| jet.gradient[axis]).collect();
                assert_near(map.jacobian(&nodal)[0][axis], dot(&slopes, &weights), 1e-8);
            }
        }
    }
}

/// This makes elements of different shapes conform.
#[test]
fn on_a_face_the_nodal_functions_are_those_of_the_face() {
    for (shape, order) in
        Shape::ELEMENTS.into_iter().flat_map(|shape| (1..=5).map(move |order| (shape, order)))
    {
        let nodes = curved_nodes(shape, order, &mut Rng::with_seed(2));
        for face in 0..shape.faces().len() {
            let face_shape = shape.face_shape(face);
            let position = |point| Lagrange::at(shape, order, shape.face_point(face, point)).position(&nodes);
            let face_nodes: Vec<Point> =
                lattice_points(face_shape, order).into_iter().map(position).collect();
            for point in Rule::new(face_shape, 5).points {
                let expected = Lagrange::at(face_shape, order, point).position(&face_nodes);
                (0..3).for_each(|axis| assert_near(position(point)[axis], expected[axis], 1e-13));
            }
        }
    }
}

#[test]
fn pyramid_modes_are_continuous_at_the_apex() {
    let basis = Basis::new(Shape::Pyramid, 4);
    let apex = basis.jets([0.0, 0.0, 1.0]);
    assert!(apex.iter().flat_map(|jet| jet.gradient).all(f64::is_finite));
    for [x, y] in [[0.0, 0.0], [1.0, 0.0], [0.3, 0.9]] {
        let near = basis.values([x * 1e-10, y * 1e-10, 1.0 - 1e-10]);
        near.iter().zip(&apex).for_each(|(&value, jet)| assert_near(value, jet.value, 1e-6));
    }
}

/// The largest error, over the modes `v`, of `∫ div(v w) dV = ∮ v w·n dA` on a curved element. The field `w`
/// is uniform, or else varies as the velocity of a deforming element does.
fn divergence_error(shape: Shape, order: usize, geometry: usize, deforming: bool) -> f64 {
    let mut random = Rng::with_seed(3);
    let nodes = curved_nodes(shape, geometry, &mut random);
    let field = if deforming {
        curved_nodes(shape, geometry, &mut random)
    } else {
        vec![[0.7, -0.4, 0.9]; nodes.len()]
    };
    let degree = 2 * Orders::least_points(order, geometry, shape.dimension(), deforming) - 1;
    let basis = Basis::new(shape, order);
    let mut errors = vec![0.0; shape.count(order)];
    let axes = 0..shape.dimension();
    let rule = Rule::new(shape, degree);
    for (&point, weight) in rule.points.iter().zip(&rule.weights) {
        let map = Lagrange::at(shape, geometry, point);
        let (inverse, determinant) = invert(&map.jacobian(&nodes));
        let contravariant = inverse.map(|row| dot(&row, &map.position(&field)));
        let slopes = map.jacobian(&field);
        let divergence: f64 =
            axes.clone().map(|i| axes.clone().map(|a| slopes[i][a] * inverse[a][i]).sum::<f64>()).sum();
        for (error, jet) in errors.iter_mut().zip(basis.jets(point)) {
            *error += weight * determinant * (dot(&jet.gradient, &contravariant) + jet.value * divergence);
        }
    }
    for face in 0..shape.faces().len() {
        let rule = Rule::new(shape.face_shape(face), degree);
        for (&point, weight) in rule.points.iter().zip(&rule.weights) {
            let point = shape.face_point(face, point);
            let map = Lagrange::at(shape, geometry, point);
            let (inverse, determinant) = invert(&map.jacobian(&nodes));
            let contravariant = inverse.map(|row| dot(&row, &map.position(&field)));
            let flux = weight * determinant * dot(&shape.face_normal(face), &contravariant);
            errors.iter_mut().zip(basis.values(point)).for_each(|(error, value)| *error -= flux * value);
        }
    }
    assert!(errors.iter().all(|error| error.is_finite()));
    errors.into_iter().map(f64::abs).fold(0.0, f64::max)
}

#[test]
fn the_least_points_keep_the_metric_identities_on_curved_and_deforming_elements() {
    for shape in Shape::ELEMENTS {
        for (order, geometry) in
            [(0, 1), (1, 1), (1, 2), (2, 2), (1, 3), (2, 3), (4, 3), (2, 4), (1, 5), (8, 2)]
        {
            for deforming in [false, true] {
                let error = divergence_error(shape, order, geometry, deforming);
                assert!(error < 1e-12, "{shape:?}, order {order} on {geometry}, {deforming}: {error:e}");
            }
        }
    }
}

/// The largest eigenvalue of the face's mass matrix, by the power method.
fn largest_lifting(shape: Shape, face: usize, order: usize) -> f64 {
    let basis = Basis::new(shape, order);
    let rule = Rule::new(shape.face_shape(face), 2 * order);
    let values: Vec<Vec<f64>> =
        rule.points.iter().map(|&point| basis.values(shape.face_point(face, point))).collect();
    let mut modes = numbers(&mut Rng::with_seed(4), shape.count(order));
    let mut size = 0.0;
    for _ in 0..300 {
        let length = dot(&modes, &modes).sqrt();
        let mut lifted = vec![0.0; modes.len()];
        for (at, weight) in values.iter().zip(&rule.weights) {
            let jump = weight * dot(at, &modes) / length;
            lifted.iter_mut().zip(at).for_each(|(mode, value)| *mode += jump * value);
        }
        size = dot(&lifted, &lifted).sqrt();
        modes = lifted;
    }
    size
}

#[test]
fn lifting_sizes_are_the_largest_eigenvalues() {
    for (shape, order) in
        Shape::ELEMENTS.into_iter().flat_map(|shape| [1, 2, 4, 8].map(|order| (shape, order)))
    {
        for face in 0..shape.faces().len() {
            let ratio = shape.lifting_size(face, order) / largest_lifting(shape, face, order);
            if shape == Shape::Pyramid && shape.face_shape(face) == Shape::Triangle {
                // The eigenvalues cluster above (k + 1)(k + 3/2), which is the size at order 0.
                assert!(ratio > 1.0 && ratio < 1.0 + 1.0 / (2 * order + 3) as f64, "order {order}: {ratio}");
            } else {
                assert_near(ratio, 1.0, 1e-4);
            }
        }
    }
}
