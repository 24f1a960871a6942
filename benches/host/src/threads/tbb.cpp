// A graph of the threads benchmark, as a oneTBB flow graph of lightweight nodes.
//
// usage: tbb THREADS ROUNDS RUNS BATCHES, with a line of predecessors for each node on stdin.
// It prints the sum of a batch's results, and each batch's seconds.

#include <chrono>
#include <cstdint>
#include <deque>
#include <iostream>
#include <iterator>
#include <sstream>
#include <string>
#include <vector>

#include <oneapi/tbb/flow_graph.h>
#include <oneapi/tbb/global_control.h>

namespace flow = oneapi::tbb::flow;

// The same function as `work` in mod.rs.
[[gnu::noinline]] static uint64_t work(uint64_t x, uint64_t node, uint64_t rounds) {
    x += node;
    for (uint64_t round = 0; round < rounds; round++) {
        x = (x ^ x >> 29) * 0x9e3779b97f4a7c15;
    }
    return x;
}

int main(int argc, char **argv) {
    if (argc != 5) {
        return 2;
    }
    const uint64_t rounds = std::stoull(argv[2]), runs = std::stoull(argv[3]);
    oneapi::tbb::global_control threads(
        oneapi::tbb::global_control::max_allowed_parallelism, std::stoull(argv[1]));

    std::vector<std::vector<size_t>> before;
    for (std::string line; std::getline(std::cin, line);) {
        std::istringstream words(line);
        before.emplace_back(std::istream_iterator<size_t>(words), std::istream_iterator<size_t>());
    }

    flow::graph graph;
    std::deque<flow::continue_node<flow::continue_msg, flow::lightweight>> nodes;
    std::vector<uint64_t> values(before.size());
    uint64_t seed = 0;
    for (size_t node = 0; node < before.size(); node++) {
        // oneTBB ignores `lightweight` unless the body is `noexcept`.
        nodes.emplace_back(graph, [&, node](const flow::continue_msg &) noexcept {
            uint64_t x = before[node].empty() ? seed : 0;
            for (size_t other : before[node]) {
                x ^= values[other];
            }
            values[node] = work(x, node, rounds);
            return flow::continue_msg();
        });
        for (size_t other : before[node]) {
            flow::make_edge(nodes[other], nodes[node]);
        }
    }

    std::ostringstream times;
    uint64_t sum = 0;
    for (int batch = std::stoi(argv[4]); batch > 0; batch--) {
        const auto start = std::chrono::steady_clock::now();
        for (seed = sum = 0; seed < runs; seed++) {
            nodes.front().try_put(flow::continue_msg());
            graph.wait_for_all();
            sum += values.back();
        }
        times << ' ' << std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    }
    std::cout << sum << times.str() << '\n';
}
