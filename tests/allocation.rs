//! Newton and Krylov iterations allocate nothing. Counting needs a process of its own.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicI64, Ordering};

use schurflow::{Case, Options, World};

const CASE: &str = r#"
mesh = { generator = "box", cells = [4, 4], periodic = ["x"] }
flow = { mach = 0.2, reynolds = 50 }
boundary.ymin = { kind = "wall", temperature = "1 + 0.2*sin(40*t^2)" }
boundary.ymax.kind = "farfield"
space.order = 2
time = { step = 0.02, end = 1 }
runtime.pin = "none"
"#;

/// What may differ between two runs of as many steps: the growth of an arena, or of a line of output.
const INCIDENTAL: i64 = 20;

static ALLOCATIONS: AtomicI64 = AtomicI64::new(0);

struct Counting;

// SAFETY: it only counts, and leaves the rest to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        // SAFETY: the caller promises a size that is not zero.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller promises a block that `alloc`, and so the system, made with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

struct Counts {
    allocations: i64,
    newton_iterations: i64,
}

fn count_run(settings: &[&str], tolerance: &str) -> Counts {
    let folder = tempfile::tempdir().unwrap();
    let case = Case::from_text(CASE, &[settings, &[tolerance]].concat())
        .unwrap()
        .with_output(folder.path())
        .unwrap();
    let mut options = Options::default();
    options.threads = Some(1);
    options.quiet = true;
    let before = ALLOCATIONS.load(Ordering::Relaxed);
    let summary = schurflow::run(&World::alone(), &case, &options).unwrap();
    let allocations = ALLOCATIONS.load(Ordering::Relaxed) - before;
    let newton_iterations = serde_json::to_value(summary).unwrap()["newton_iterations"].as_i64().unwrap();
    Counts { allocations, newton_iterations }
}

#[test]
fn more_iterations_allocate_no_more() {
    let solvers: [&[&str]; 7] = [
        &[],
        &[
            "space.method=dg",
            "linear.operator=matrix",
            "linear.preconditioner=ilu",
            "newton.refresh=iteration",
        ],
        &[
            "space.method=dg",
            "linear.operator=matrix-free",
            "linear.preconditioner=multigrid",
            "newton.refresh=iteration",
        ],
        &["space.method=dg", "linear.operator=finite-difference", "linear.preconditioner=block-jacobi"],
        &["space.method=primal-hdg", "linear.preconditioner=multigrid", "linear.local_operators=recompute"],
        &[
            "space.method=mixed-hdg",
            "mesh.shape=triangle",
            "linear.preconditioner=direct",
            "newton.refresh=iteration",
        ],
        &["space.method=dg", "mesh.cells=[2, 2, 1]", "mesh.periodic=['x', 'z']"],
    ];
    for settings in solvers {
        let loose = count_run(settings, "newton.tolerance=1e-3");
        let tight = count_run(settings, "newton.tolerance=1e-12");
        let allocations = tight.allocations - loose.allocations;
        let iterations = tight.newton_iterations - loose.newton_iterations;
        println!("{settings:?}: {allocations} more allocations in {iterations} more iterations");
        assert!(iterations > 2 * INCIDENTAL, "the runs are too alike to tell");
        assert!(allocations <= INCIDENTAL);
    }
}
