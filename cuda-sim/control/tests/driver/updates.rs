//! Changing an executable graph.

use std::ptr::null_mut;
use std::sync::atomic::AtomicU32;

use cudarc::driver::sys::CUgraphExecUpdateResult::{self, *};
use cudarc::driver::sys::CUresult::*;
use cudarc::driver::sys::{CUDA_HOST_NODE_PARAMS, CUgraphExecUpdateResultInfo};
use dag_sim_control::Kind;

use crate::nodes::*;
use crate::support::*;

pub fn update(exec: &Exec, graph: &Graph) -> CUgraphExecUpdateResult {
    let mut info = CUgraphExecUpdateResultInfo {
        result: CU_GRAPH_EXEC_UPDATE_ERROR,
        errorNode: null_mut(),
        errorFromNode: null_mut(),
    };
    let outcome = try_cu!(cuGraphExecUpdate_v2(exec.0, graph.0, &mut info));
    assert_eq!(
        outcome == CUDA_SUCCESS,
        info.result == CU_GRAPH_EXEC_UPDATE_SUCCESS
    );
    info.result
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn setters_change_later_launches_only() {
    on_device(|device| {
        let kernel = device.compile(STEP);
        let slice = device.zeros(8);
        let context = device.context.cu_ctx();
        let word = |index: u64| address(&slice) + 4 * index;
        let counters = [AtomicU32::new(0), AtomicU32::new(0)];
        let host = |which: usize| CUDA_HOST_NODE_PARAMS {
            fn_: Some(count_up),
            userData: counters[which].as_ptr().cast(),
        };
        let events = [(); 2].map(|()| device.context.new_event(None).unwrap());
        let child = |from, to| {
            let child = Graph::new();
            child.kernel(&[], &kernel, [word(from), word(to)]);
            child
        };
        let graph = Graph::new();
        let set = add!(
            graph,
            [],
            cuGraphAddMemsetNode(&memset(word(0), 1, [1, 1]), context)
        );
        let step = graph.kernel(&[set], &kernel, [word(0), word(1)]);
        let copy = add!(
            graph,
            [step],
            cuGraphAddMemcpyNode(&memcpy(word(1), word(2)), context)
        );
        let inner = child(2, 3);
        let nested = add!(graph, [copy], cuGraphAddChildGraphNode(inner.0));
        let call = add!(graph, [nested], cuGraphAddHostNode(&host(0)));
        let record = add!(
            graph,
            [call],
            cuGraphAddEventRecordNode(events[0].cu_event())
        );
        let exec = graph.instantiate();
        exec.run(&device.stream);

        cu!(cuGraphExecMemsetNodeSetParams(
            exec.0,
            set,
            &memset(word(4), 5, [1, 1]),
            context
        ));
        with_kernel(&kernel, [word(4), word(5)], |new| {
            cu!(cuGraphExecKernelNodeSetParams_v2(exec.0, step, new))
        });
        cu!(cuGraphExecMemcpyNodeSetParams(
            exec.0,
            copy,
            &memcpy(word(5), word(6)),
            context
        ));
        let inner = child(6, 7);
        cu!(cuGraphExecChildGraphNodeSetParams(exec.0, nested, inner.0));
        cu!(cuGraphExecHostNodeSetParams(exec.0, call, &host(1)));
        cu!(cuGraphExecEventRecordNodeSetEvent(
            exec.0,
            record,
            events[1].cu_event()
        ));
        exec.run(&device.stream);
        events[1].synchronize().unwrap();
        assert_eq!(counters.map(AtomicU32::into_inner), [1, 1]);
        assert_eq!(device.read(&slice), [1, 3, 3, 7, 5, 11, 11, 23]);
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn setters_refuse_what_cuda_refuses() {
    on_device(|device| {
        let slice = device.zeros(8);
        let context = device.context.cu_ctx();
        let graph = Graph::new();
        let at = address(&slice);
        let mut host = 0u32;
        let set = add!(
            graph,
            [],
            cuGraphAddMemsetNode(&memset(at, 1, [1, 2]), context)
        );
        let copy = add!(
            graph,
            [set],
            cuGraphAddMemcpyNode(&memcpy(at, at + 4), context)
        );
        let exec = graph.instantiate();
        let empty = cudarc::driver::sys::CUDA_MEMCPY3D {
            WidthInBytes: 0,
            ..memcpy(at, at + 4)
        };
        for outcome in [
            try_cu!(cuGraphExecMemsetNodeSetParams(
                exec.0,
                set,
                &memset(at, 1, [2, 2]),
                context
            )),
            try_cu!(cuGraphExecMemsetNodeSetParams(
                exec.0,
                copy,
                &memset(at, 1, [1, 2]),
                context
            )),
            try_cu!(cuGraphExecMemcpyNodeSetParams(
                exec.0, copy, &empty, context
            )),
            try_cu!(cuGraphExecMemcpyNodeSetParams(
                exec.0,
                copy,
                &memcpy(at, &raw mut host as u64),
                context
            )),
        ] {
            assert_eq!(outcome, CUDA_ERROR_INVALID_VALUE);
        }
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_setters_need_the_source_graph() {
    detects(Kind::UseAfterFree, |device, is_wrong| {
        let event = device.context.new_event(None).unwrap();
        let graph = Graph::new();
        let node = add!(graph, [], cuGraphAddEventWaitNode(event.cu_event()));
        let exec = graph.instantiate();
        let _kept = (!is_wrong).then_some(graph);
        try_cu!(cuGraphExecEventWaitNodeSetEvent(
            exec.0,
            node,
            event.cu_event()
        ));
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn a_whole_update_keeps_the_topology() {
    on_device(|device| {
        let kernel = device.compile(STEP);
        let slice = device.zeros(1);
        let context = device.context.cu_ctx();
        let build = |value, edges: usize, has_kernel| {
            let graph = Graph::new();
            let set = [add!(
                graph,
                [],
                cuGraphAddMemsetNode(&memset(address(&slice), value, [1, 1]), context)
            )];
            match has_kernel {
                true => graph.kernel(&set[..edges], &kernel, [address(&slice); 2]),
                false => add!(graph, set, cuGraphAddEmptyNode()),
            };
            graph
        };
        let exec = build(1, 1, true).instantiate();
        assert_eq!(
            update(&exec, &build(2, 1, true)),
            CU_GRAPH_EXEC_UPDATE_SUCCESS
        );
        assert_eq!(
            update(&exec, &build(3, 0, true)),
            CU_GRAPH_EXEC_UPDATE_ERROR_TOPOLOGY_CHANGED
        );
        assert_eq!(
            update(&exec, &build(4, 1, false)),
            CU_GRAPH_EXEC_UPDATE_ERROR_NODE_TYPE_CHANGED
        );
        exec.run(&device.stream);
        assert_eq!(device.read(&slice), [5]);
    });
}
