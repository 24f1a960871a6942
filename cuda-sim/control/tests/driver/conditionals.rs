//! Conditional nodes: what they run, their rules, and the faults found in them.

use std::mem::ManuallyDrop;
use std::ptr::{null, null_mut};

use cudarc::driver::sys::CUgraphConditionalNodeType::{
    self, CU_GRAPH_COND_TYPE_IF as IF, CU_GRAPH_COND_TYPE_SWITCH as SWITCH,
    CU_GRAPH_COND_TYPE_WHILE as WHILE,
};
use cudarc::driver::sys::CUresult::{self, *};
use cudarc::driver::sys::{self, CUgraphExecUpdateResult::*, CUgraphNode};
use dag_sim_control::Kind;

use crate::nodes::*;
use crate::support::*;
use crate::updates::update;

/// Sets the handle to the word, and counts the word down.
const COUNT_DOWN: &str = r#"
    extern "C" __device__ void cudaGraphSetConditional(u64, u32);
    KERNEL(u64 handle, u32* left) { cudaGraphSetConditional(handle, *left); if (*left) --*left; }
"#;

type Added = (CUgraphNode, Vec<ManuallyDrop<Graph>>);

impl Device {
    fn handle(&self, graph: &Graph, default: Option<u32>) -> u64 {
        let value = default.unwrap_or(0);
        let flags = default.is_some().into();
        make!(cuGraphConditionalHandleCreate(
            graph.0,
            self.context.cu_ctx(),
            value,
            flags
        ))
    }

    fn conditional(
        &self,
        graph: &Graph,
        after: &[CUgraphNode],
        (handle, form, size): (u64, CUgraphConditionalNodeType, u32),
    ) -> Result<Added, CUresult> {
        // SAFETY: zero is a value of every field, and the driver gives `size` bodies.
        unsafe {
            let mut node = null_mut();
            let mut all = std::mem::zeroed::<sys::CUgraphNodeParams>();
            all.type_ = sys::CUgraphNodeType::CU_GRAPH_NODE_TYPE_CONDITIONAL;
            let ours = &mut all.__bindgen_anon_1.conditional;
            (ours.handle, ours.type_, ours.size) = (handle, form, size);
            ours.ctx = self.context.cu_ctx();
            sys::cuGraphAddNode_v2(
                &mut node,
                graph.0,
                after.as_ptr(),
                null(),
                after.len(),
                &mut all,
            )
            .result()
            .map_err(|error| error.0)?;
            let bodies = all.__bindgen_anon_1.conditional.phGraph_out;
            let body = |at| ManuallyDrop::new(Graph(*bodies.add(at)));
            Ok((node, (0..size as usize).map(body).collect()))
        }
    }

    /// An IF that always runs its body.
    fn always(&self, graph: &Graph) -> (CUgraphNode, ManuallyDrop<Graph>) {
        let shape = (self.handle(graph, Some(1)), IF, 1);
        let (node, mut bodies) = self.conditional(graph, &[], shape).unwrap();
        (node, bodies.remove(0))
    }

    fn set(&self, graph: &Graph, after: &[CUgraphNode], word: u64, value: u32) -> CUgraphNode {
        add!(
            graph,
            after,
            cuGraphAddMemsetNode(&memset(word, value, [1, 1]), self.context.cu_ctx())
        )
    }

    fn run(&self, graph: &Graph) {
        graph.instantiate().run(&self.stream);
        self.stream.synchronize().unwrap();
    }
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn the_value_picks_the_body() {
    on_device(|device| {
        let cases = [
            (IF, 1, [0, 1, 1, 1]),
            (IF, 2, [2, 1, 1, 1]),
            (SWITCH, 3, [1, 2, 3, 0]),
        ];
        for (form, size, expected) in cases {
            let picked = [0, 1, 2, 3].map(|value| {
                let graph = Graph::new();
                let out = device.zeros(1);
                let shape = (device.handle(&graph, Some(value)), form, size);
                for (body, mark) in device
                    .conditional(&graph, &[], shape)
                    .unwrap()
                    .1
                    .iter()
                    .zip(1..)
                {
                    device.set(body, &[], address(&out), mark);
                }
                device.run(&graph);
                device.read(&out)[0]
            });
            assert_eq!(picked, expected, "{form:?}");
        }
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn nested_loops_test_before_each_pass() {
    on_device(|device| {
        let count_down = device.compile(COUNT_DOWN);
        let step = device.compile(STEP);
        let repeat = |graph: &Graph, counter, passes| {
            let handle = device.handle(graph, None);
            let start = device.set(graph, &[], counter, passes);
            let first = graph.kernel(&[start], &count_down, [handle, counter]);
            let body = device
                .conditional(graph, &[first], (handle, WHILE, 1))
                .unwrap()
                .1
                .remove(0);
            body.kernel(&[], &count_down, [handle, counter]);
            body
        };
        for (outer, inner) in [(0, 2), (2, 0), (3, 4)] {
            let graph = Graph::new();
            let words = device.zeros(3);
            let at = address(&words);
            repeat(&repeat(&graph, at + 4, outer), at + 8, inner).kernel(&[], &step, [at, at]);
            device.run(&graph);
            assert_eq!(device.read(&words)[0], (1 << (outer * inner)) - 1);
        }
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn nodes_in_bodies_can_be_updated() {
    on_device(|device| {
        let out = device.zeros(1);
        let context = device.context.cu_ctx();
        let build = |value| {
            let graph = Graph::new();
            let body = device.always(&device.always(&graph).1).1;
            (device.set(&body, &[], address(&out), value), graph, body)
        };
        let result = |exec: &Exec| {
            exec.run(&device.stream);
            device.read(&out)[0]
        };
        let (node, graph, _) = build(1);
        let (_, other, body) = build(2);
        let exec = graph.instantiate();
        assert_eq!(update(&exec, &other), CU_GRAPH_EXEC_UPDATE_SUCCESS);
        assert_eq!(result(&exec), 2);
        cu!(cuGraphExecMemsetNodeSetParams(
            exec.0,
            node,
            &memset(address(&out), 3, [1, 1]),
            context
        ));
        cu!(cuGraphMemsetNodeSetParams(
            node,
            &memset(address(&out), 4, [1, 1])
        ));
        assert_eq!(result(&exec), 3);
        add!(body, [], cuGraphAddEmptyNode());
        assert_eq!(
            update(&exec, &other),
            CU_GRAPH_EXEC_UPDATE_ERROR_TOPOLOGY_CHANGED
        );
        drop(exec);
        assert_eq!(result(&graph.instantiate()), 4);
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_each_rule_is_enforced() {
    on_simulator(|sim| {
        let device = Device::new();
        let refused = |rule: &str| {
            let refusals = sim.take_refusals();
            assert!(
                refusals.len() == 1 && refusals[0].contains(rule),
                "{rule}: {refusals:?}"
            );
        };
        let graph = Graph::new();
        let other = Graph::new();
        let word = device.zeros(1);
        let handle = device.handle(&graph, Some(0));
        let mut node = null_mut();
        let add = |graph: &Graph, form, size| device.conditional(graph, &[], (handle, form, size));
        sim.take_refusals();
        try_cu!(cuGraphInstantiateWithFlags(&mut null_mut(), graph.0, 0));
        refused("has no node");
        for (form, size) in [(IF, 0), (IF, 3), (WHILE, 2), (SWITCH, 0)] {
            assert_eq!(
                add(&graph, form, size).err(),
                Some(CUDA_ERROR_INVALID_VALUE)
            );
            refused("that many bodies");
        }
        sim.set_driver_version(12040);
        for (form, size) in [(IF, 2), (SWITCH, 1)] {
            assert!(add(&graph, form, size).is_err());
            refused("12.8");
        }
        let bare = Graph::new();
        device.always(&bare);
        try_cu!(cuGraphInstantiateWithFlags(&mut null_mut(), bare.0, 0));
        refused("an empty body");
        assert!(add(&other, IF, 1).is_err());
        refused("not of this graph");
        let body = add(&graph, IF, 1).unwrap().1.remove(0);
        assert!(add(&graph, IF, 1).is_err());
        refused("another node");

        let host = sys::CUDA_HOST_NODE_PARAMS {
            fn_: Some(count_up),
            userData: null_mut(),
        };
        let event = device.context.new_event(None).unwrap();
        try_cu!(cuGraphAddHostNode(&mut node, body.0, null(), 0, &host));
        refused("HOST");
        try_cu!(cuGraphAddEventWaitNode(
            &mut node,
            body.0,
            null(),
            0,
            event.cu_event()
        ));
        refused("EVENT_WAIT");
        add!(other, [], cuGraphAddEventRecordNode(event.cu_event()));
        try_cu!(cuGraphAddChildGraphNode(
            &mut node,
            body.0,
            null(),
            0,
            other.0
        ));
        refused("EVENT_RECORD");
        let pageable = [0u32];
        let copy = memcpy(pageable.as_ptr() as u64, address(&word));
        try_cu!(cuGraphAddMemcpyNode(
            &mut node,
            body.0,
            null(),
            0,
            &copy,
            device.context.cu_ctx()
        ));
        refused("pageable");
        try_cu!(cuGraphHostNodeSetParams(
            device.set(&body, &[], address(&word), 1),
            &host
        ));
        refused("another type");

        try_cu!(cuGraphDestroy(body.0));
        refused("belongs to its node");
        try_cu!(cuGraphInstantiateWithFlags(&mut null_mut(), body.0, 0));
        refused("part of its node");
        try_cu!(cuGraphClone(&mut null_mut(), graph.0));
        refused("cannot be cloned");
        try_cu!(cuGraphAddChildGraphNode(
            &mut node,
            other.0,
            null(),
            0,
            graph.0
        ));
        refused("be a child");
        let _first = graph.instantiate();
        try_cu!(cuGraphInstantiateWithFlags(&mut null_mut(), graph.0, 0));
        refused("one instance");
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_races_are_found_in_a_body_and_around_it() {
    for is_inside in [true, false] {
        detects(Kind::Race, |device, wrong| {
            let graph = Graph::new();
            let word = device.zeros(1);
            let (node, body) = device.always(&graph);
            let (inner, innermost) = device.always(&body);
            device.set(&innermost, &[], address(&word), 1);
            let (place, first) = if is_inside {
                (&*body, inner)
            } else {
                (&graph, node)
            };
            device.set(place, &[first][..usize::from(!wrong)], address(&word), 2);
            device.run(&graph);
        });
    }
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_handle_must_be_set_before_its_node() {
    detects(Kind::Race, |device, wrong| {
        let graph = Graph::new();
        let word = device.zeros(1);
        let kernel = device.compile(COUNT_DOWN);
        let handle = device.handle(&graph, Some(0));
        let set = graph.kernel(&[], &kernel, [handle, address(&word)]);
        device
            .conditional(&graph, &[set][..usize::from(!wrong)], (handle, IF, 1))
            .unwrap();
        device.run(&graph);
    });
    detects(Kind::Unwritten, |device, wrong| {
        let graph = Graph::new();
        let handle = device.handle(&graph, (!wrong).then_some(1));
        device.conditional(&graph, &[], (handle, IF, 1)).unwrap();
        device.run(&graph);
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_an_endless_loop_is_reported() {
    on_simulator(|sim| {
        let kinds = report_kinds(sim, 0, |device| {
            let graph = Graph::new();
            let shape = (device.handle(&graph, Some(1)), WHILE, 1);
            device.conditional(&graph, &[], shape).unwrap();
            graph.instantiate().run(&device.stream);
            assert_eq!(code(device.stream.synchronize()), CUDA_ERROR_LAUNCH_TIMEOUT);
        });
        assert_eq!(kinds, [Kind::Deadlock]);
    });
}
