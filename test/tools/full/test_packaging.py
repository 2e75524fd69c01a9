"""The ways to get ViewSanitizer into a CMake project that take long to try."""

import re
import shutil
import unittest

from harness import BUILD, LLVM_VERSIONS, ROOT
from projects import ProjectTest


class DebianPackage(ProjectTest):
    def setUp(self):
        super().setUp()
        self.succeed("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", self.folder / "out")
        [self.package] = self.folder.glob("out/viewsan_*_amd64.deb")

    def test_serves_every_clang(self):
        self.assert_dependencies_are_true()
        # Unpacking gives the files that installing would, and leaves the machine as it is.
        self.succeed("dpkg-deb", "--extract", self.package, "root")
        for version in LLVM_VERSIONS:
            with self.subTest(version):
                build = self.build_with_package(self.folder / "root/usr", "-DBUILD_SHARED_LIBS=ON",
                                                llvm=version)
                self.assert_finds_both(f"{build}/app")
                self.assert_exploration_fails(build)

    def assert_dependencies_are_true(self):
        depends = self.succeed("dpkg-deb", "--field", self.package, "Depends").stdout
        names = {re.match(r"\s*(\S+)", each)[1] for each in re.split("[,|]", depends)}
        tools = {f"{tool}-{version}" for tool in ("clang", "llvm") for version in LLVM_VERSIONS}
        self.assertLessEqual(tools | {"libc6", "libstdc++6"}, names)
        self.assertFalse([name for name in names if name.endswith("-dev")])
        plan = self.succeed("apt-get", "install", "--simulate", "--reinstall", self.package).stdout
        self.assertIn("Inst viewsan", plan)


class FetchContent(ProjectTest):
    def setUp(self):
        super().setUp()
        repository = self.folder / "origin"
        repository.mkdir()
        for part in ("cmake", "docs", "examples", "include", "passes", "runtime", "test", "tools"):
            shutil.copytree(ROOT / part, repository / part)
        for part in ("CMakeLists.txt", "README.md"):
            shutil.copy(ROOT / part, repository)
        git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@invalid"]
        for step in ("init --initial-branch main", "add .", "commit --message all"):
            self.succeed(*git, *step.split())
        self.fetch = ('include(FetchContent)\nFetchContent_Declare(ViewSan GIT_TAG main\n'
                      f'  GIT_REPOSITORY "file://{repository}")\n'
                      'FetchContent_MakeAvailable(ViewSan)')

    def test_finds_a_race_and_a_leak_without_building_our_tests(self):
        # The oldest clang is the hard case: another one has to build the runtime.
        version = min(LLVM_VERSIONS, key=int)
        self.assert_passed(self.configure(self.fetch, cc=f"clang-{version}",
                                          cxx=f"clang++-{version}"))
        self.timeout = 3600
        self.succeed("cmake", "--build", "build")
        self.assert_finds_both("build/app")
        self.assert_exploration_fails("build")
        self.assertIn("Total Tests: 1\n", self.succeed("ctest", "--test-dir", "build", "-N").stdout)
        self.assertEqual(list(self.folder.glob("build/_deps/viewsan-build/build/test")), [])

    def test_gcc_gets_the_headers_and_no_instrumentation(self):
        self.assert_refused(self.configure(self.fetch, cc="gcc", cxx="g++"), r"compiler is GNU")
        self.write("app.cpp", "#include <viewsan/resources.hpp>\n"
                              "int main() { viewsan::LeakScope scope; }\n")
        use = "target_link_libraries(app PRIVATE ViewSan::headers)"
        self.assert_passed(self.configure(self.fetch, use=use, cc="gcc", cxx="g++"))
        self.succeed("cmake", "--build", "build")
        self.succeed("build/app")


if __name__ == "__main__":
    unittest.main()
