//! Graphs that are built node by node.

use std::ptr::null_mut;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use cudarc::driver::sys::CUDA_HOST_NODE_PARAMS;
use cudarc::driver::sys::CUresult::*;
use dag_sim_control::Kind;

use crate::nodes::*;
use crate::support::*;

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn every_kind_of_node_runs() {
    on_device(|device| {
        let kernel = device.compile(STEP);
        let context = device.context.cu_ctx();
        let slice = device.zeros(2);
        let other = device.context.new_stream().unwrap();
        let counter = AtomicU32::new(0);
        let done = device.context.new_event(None).unwrap();
        let at = address(&slice);
        let ready = device.context.new_event(None).unwrap();

        let graph = Graph::new();
        let child = Graph::new();
        let (allocated, scratch) = alloc(&graph, 4);
        child.kernel(&[], &kernel, [at; 2]);
        let waited = add!(graph, [], cuGraphAddEventWaitNode(ready.cu_event()));
        let stepped = add!(graph, [waited], cuGraphAddChildGraphNode(child.0));
        let set = add!(
            graph,
            [allocated],
            cuGraphAddMemsetNode(&memset(scratch, 20, [1, 1]), context)
        );
        let doubled = graph.kernel(&[set], &kernel, [scratch; 2]);
        let copied = add!(
            graph,
            [doubled],
            cuGraphAddMemcpyNode(&memcpy(scratch, at + 4), context)
        );
        add!(graph, [copied], cuGraphAddMemFreeNode(scratch));
        let joined = add!(graph, [stepped, copied], cuGraphAddEmptyNode());
        let host = CUDA_HOST_NODE_PARAMS {
            fn_: Some(count_up),
            userData: counter.as_ptr().cast(),
        };
        let called = add!(graph, [joined], cuGraphAddHostNode(&host));
        add!(graph, [called], cuGraphAddEventRecordNode(done.cu_event()));
        assert_eq!(graph.kinds(), [10, 6, 4, 2, 0, 1, 11, 5, 3, 7]);

        let path = format!(
            "{}/graph-{}.dot",
            env!("CARGO_TARGET_TMPDIR"),
            std::process::id()
        );
        let name = std::ffi::CString::new(&*path).unwrap();
        cu!(cuGraphDebugDotPrint(graph.0, name.as_ptr(), 0));
        assert_eq!(
            std::fs::read_to_string(&path)
                .unwrap()
                .matches("->")
                .count(),
            9
        );
        std::fs::remove_file(path).unwrap();

        let exec = graph.instantiate();
        drop((graph, child));
        cu!(cuGraphUpload(exec.0, other.cu_stream()));
        for round in 1..3 {
            cu!(cuMemsetD32Async(at, round, 1, device.stream.cu_stream()));
            ready.record(&device.stream).unwrap();
            exec.run(&other);
            device.stream.wait(&done).unwrap();
            assert_eq!(
                (device.read(&slice), counter.load(SeqCst)),
                (vec![2 * round + 1, 41], round)
            );
        }
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_launches_of_one_instance_take_turns_but_two_instances_do_not() {
    detects(Kind::Race, |device, is_wrong| {
        let kernel = device.compile(STEP);
        let slice = device.zeros(1);
        let graph = Graph::new();
        let other = device.context.new_stream().unwrap();
        graph.kernel(&[], &kernel, [address(&slice); 2]);
        let execs = [graph.instantiate(), graph.instantiate()];
        execs[0].run(&device.stream);
        execs[usize::from(is_wrong)].run(&other);
        device.context.synchronize().unwrap();
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_graph_keeps_nothing_alive() {
    detects(Kind::UseAfterFree, |device, is_wrong| {
        let kernel = device.compile(STEP);
        let slice = device.zeros(1);
        let graph = Graph::new();
        graph.kernel(&[], &kernel, [address(&slice); 2]);
        let exec = graph.instantiate();
        let _kept = (!is_wrong).then_some(kernel);
        assert_eq!(exec.launch(&device.stream) != CUDA_SUCCESS, is_wrong);
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_scratch_is_unwritten_at_each_launch() {
    detects(Kind::Unwritten, |device, is_wrong| {
        let kernel = device.compile(STEP);
        let slice = device.zeros(1);
        let graph = Graph::new();
        let (allocated, scratch) = alloc(&graph, 4);
        let used = graph.kernel(
            &[allocated],
            &kernel,
            [if is_wrong { scratch } else { address(&slice) }, scratch],
        );
        add!(graph, [used], cuGraphAddMemFreeNode(scratch));
        graph.instantiate().run(&device.stream);
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn the_rules_of_building_hold() {
    on_device(|device| {
        let graph = Graph::new();
        let parent = Graph::new();
        let mut node = null_mut();
        let slice = device.zeros(4);
        let context = device.context.cu_ctx();
        let (allocated, scratch) = alloc(&graph, 4);
        let odd = cudarc::driver::sys::CUDA_MEMSET_NODE_PARAMS {
            elementSize: 3,
            ..memset(address(&slice), 0, [1, 1])
        };
        for outcome in [
            try_cu!(cuGraphAddEmptyNode(
                &mut node,
                graph.0,
                [allocated; 2].as_ptr(),
                2
            )),
            try_cu!(cuGraphAddEmptyNode(&mut node, parent.0, &allocated, 1)),
            try_cu!(cuGraphAddMemsetNode(
                &mut node, graph.0, &allocated, 1, &odd, context
            )),
            try_cu!(cuGraphAddMemFreeNode(
                &mut node,
                graph.0,
                &allocated,
                1,
                address(&slice)
            )),
        ] {
            assert_eq!(outcome, CUDA_ERROR_INVALID_VALUE);
        }
        assert_ne!(
            try_cu!(cuGraphClone(&mut null_mut(), graph.0)),
            CUDA_SUCCESS
        );
        assert_ne!(
            try_cu!(cuGraphAddChildGraphNode(
                &mut node,
                parent.0,
                null_mut(),
                0,
                graph.0
            )),
            CUDA_SUCCESS
        );
        let exec = graph.instantiate();
        assert_ne!(
            try_cu!(cuGraphInstantiateWithFlags(&mut null_mut(), graph.0, 0)),
            CUDA_SUCCESS
        );
        exec.run(&device.stream);
        assert_eq!(exec.launch(&device.stream), CUDA_ERROR_INVALID_VALUE);
        cu!(cuMemFreeAsync(scratch, device.stream.cu_stream()));
        drop(exec);
        let frees_on_launch = Exec(make!(cuGraphInstantiateWithFlags(graph.0, 1)));
        frees_on_launch.run(&device.stream);
        frees_on_launch.run(&device.stream);
        cu!(cuMemFreeAsync(scratch, device.stream.cu_stream()));
    });
}
