"""A misuse of <viewsan/linearizability.hpp> gets one error, in plain words."""

import re
import unittest

from harness import CXX, ToolTest

PRELUDE = """
#include <viewsan/linearizability.hpp>
struct Queue { void push(int); std::optional<int> pop(); void drop(); std::string text(); };
struct Sized : Queue { explicit Sized(int); };
using Model = viewsan::models::Queue<int>;
using viewsan::distinct;
void misuse(viewsan::Specification<Queue, Model>& queue, viewsan::Recording<Queue, Model>& calls) {
"""

MISUSES = {
    'queue.operation("", &Queue::push, &Model::push);': "needs one domain",
    'queue.operation("", &Queue::push, &Model::push, 1);': "come the domains",
    'queue.operation("", &Model::pop, &Queue::pop);': "the structure's operation comes first",
    'queue.operation("", &Queue::push, &Model::pop, distinct());': "the model's operation cannot",
    'queue.operation("", &Queue::drop, &Model::pop);': "the structure's returns nothing",
    'queue.operation("", &Queue::text, &Model::pop);': "cannot be compared with ==",
    'calls.call("", &Queue::push, &Model::push, "one");': "the structure's operation cannot",
    "viewsan::Specification<Sized, Model> sized;": "with its default constructor",
}


class Misuse(ToolTest):
    def test_each_gets_one_static_assert(self):
        self.write("misuse.cpp", PRELUDE + "\n".join(MISUSES) + "}")
        result = self.attempt(CXX, "-std=c++17", "-fsyntax-only", "misuse.cpp")
        errors = re.findall(r"error: .*", result.stderr)
        self.assertEqual(len(errors), len(MISUSES), result.stderr)
        for words in MISUSES.values():
            self.assertTrue(any("static assertion" in each and words in each for each in errors),
                            words)


if __name__ == "__main__":
    unittest.main()
