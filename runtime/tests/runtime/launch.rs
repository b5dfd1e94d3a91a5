//! Starting processes, and binding their threads.

use std::{
    env, panic,
    process::{Command, Output},
    sync::atomic::{AtomicBool, Ordering},
    thread,
};

use schurflow_runtime::{GraphBuilder, Runtime, World};

const CHILD: &str = "SCHURFLOW_TEST_CHILD";

/// In a test: runs that test again through `launcher`, and returns what came of it. In that child: nothing.
pub fn relaunch(launcher: &[&str]) -> Option<Output> {
    if env::var_os(CHILD).is_some() {
        return None;
    }
    let mut command = Command::new(launcher[0]);
    command.args(&launcher[1..]).arg(env::current_exe().unwrap());
    command.args(["--exact", thread::current().name().unwrap(), "--nocapture"]);
    command.env(CHILD, "1").env("RUST_BACKTRACE", "0");
    command.env("OMPI_ALLOW_RUN_AS_ROOT", "1").env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1");
    // As variables, since each MPI's launcher refuses the flags of the others.
    command.env("MPIEXEC_TIMEOUT", "60").env("OMPI_MCA_rmaps_base_oversubscribe", "1");
    command.env("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe");
    Some(command.output().unwrap())
}

pub fn assert_passed(output: &Output) {
    let (out, errors) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(output.status.success() && out.contains("1 passed"), "{}\n{out}\n{errors}", output.status);
}

#[test]
fn without_a_launcher_the_world_is_one_rank_and_starts_once() {
    if let Some(output) = relaunch(&["env"]) {
        return assert_passed(&output);
    }
    static HOOKED: AtomicBool = AtomicBool::new(false);
    panic::set_hook(Box::new(|_| HOOKED.store(true, Ordering::Relaxed)));
    let world = World::start().unwrap();
    let mut builder = GraphBuilder::new();
    builder.task("fail").run(|_| panic!("lost a face"));
    let outcome = Runtime::new(world.clone(), &Default::default()).unwrap().run(&builder.build());
    drop(panic::take_hook());
    assert!(outcome.is_err() && HOOKED.load(Ordering::Relaxed), "one rank keeps its own panic hook");
    assert_eq!((world.rank(), world.size(), world.ranks_on_node()), (0, 1, 1));
    assert_eq!([world.all_gather(&[7]), world.gather(0, &[7]), world.all_to_all(&[vec![7]])], [[[7]]; 3]);
    assert!(World::start().unwrap_err().to_string().contains("only once"));
    world.finish();
}

#[cfg(not(feature = "cluster"))]
#[test]
fn several_ranks_need_the_cluster_feature() {
    if let Some(output) = relaunch(&["env", "OMPI_COMM_WORLD_SIZE=2"]) {
        return assert_passed(&output);
    }
    assert!(World::start().unwrap_err().to_string().contains("--features cluster"));
}

#[cfg(all(feature = "hwloc", target_os = "linux"))]
pub mod binding {
    use schurflow_runtime::{Memory, Pin, Settings};

    use super::*;

    /// The hardware threads that the kernel lets the calling thread run on.
    pub fn allowed() -> Vec<usize> {
        let status = std::fs::read_to_string("/proc/thread-self/status").unwrap();
        let list = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap();
        let range = |text: &str| {
            let (first, last) = text.split_once('-').unwrap_or((text, text));
            first.parse().unwrap()..=last.parse().unwrap()
        };
        list.trim().split(',').flat_map(range).collect()
    }

    pub fn of_workers(runtime: &Runtime) -> Vec<Vec<usize>> {
        runtime.for_each("look", runtime.threads(), |_| allowed())
    }

    #[test]
    fn workers_are_pinned_and_the_caller_is_set_free_again() {
        let before = allowed();
        let mut settings = Settings::default();
        settings.threads = Some(before.len());
        let [first, second] = [(); 2].map(|()| Runtime::new(World::alone(), &settings).unwrap());
        for runtime in [first, second] {
            let mut bindings = of_workers(&runtime);
            bindings.sort();
            assert_eq!(bindings, before.chunks(1).collect::<Vec<_>>());
        }
        assert_eq!(allowed(), before);

        settings.pin = Pin::None;
        assert!(
            of_workers(&Runtime::new(World::alone(), &settings).unwrap()).iter().all(|cpus| *cpus == before)
        );
    }

    #[test]
    fn taskset_is_honoured() {
        if let Some(output) = relaunch(&["taskset", "-c", &allowed().last().unwrap().to_string()]) {
            return assert_passed(&output);
        }
        let (given, mut settings) = (allowed(), Settings::default());
        let runtime = Runtime::new(World::alone(), &settings).unwrap();
        assert_eq!((of_workers(&runtime), runtime.warnings()), (vec![given.clone()], &[][..]));
        settings.threads = Some(2);
        let crowded = Runtime::new(World::alone(), &settings).unwrap();
        assert_eq!(of_workers(&crowded), [given.clone(), given]);
        assert!(crowded.warnings()[0].starts_with("oversubscribed: 2 threads on 1 hardware thread"));
    }

    #[test]
    fn the_memory_policy_is_set_and_restored() {
        use hwlocality::memory::{binding::MemoryBindingFlags, nodeset::NodeSet};
        let topology = hwlocality::Topology::new().unwrap();
        let policy =
            || topology.memory_binding::<NodeSet>(MemoryBindingFlags::THREAD).map(|binding| binding.1);
        // Some containers forbid even asking.
        let Ok(before) = policy() else { return };
        let mut settings = Settings::default();
        (settings.threads, settings.memory) = (Some(2), Memory::Interleave);
        let policies =
            Runtime::new(World::alone(), &settings).unwrap().for_each("look", 2, |_| policy().unwrap());
        assert_eq!(policies, [Some(hwlocality::memory::binding::MemoryBindingPolicy::Interleave); 2]);
        assert_eq!(policy().unwrap(), before);
    }
}
