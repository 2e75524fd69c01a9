"""The drivers as CC and CXX of a project that knows nothing of ViewSanitizer."""

import unittest

from harness import CC, CXX, LLVM, LLVM_VERSIONS
from projects import ProjectTest

DRIVERS = {"CC": str(CC), "CXX": str(CXX), "CFLAGS": "-O2 -Wall -Werror",
           "CXXFLAGS": "-O2 -Wall -Werror"}


class BuildSystems(ProjectTest):
    def test_make(self):
        self.write("Makefile", "app: app.o libcounter.a\n\t$(CXX) $(CXXFLAGS) $^ -o $@\n"
                               "libcounter.a: libcounter.a(counter.o)\nCPPFLAGS = -MMD -MP\n")
        self.succeed("make", **DRIVERS)
        self.assert_finds_both("./app")

    def test_cmake_with_response_files(self):
        self.assert_passed(self.configure("set(CMAKE_NINJA_FORCE_RESPONSE_FILE ON)",
                                          "-DBUILD_SHARED_LIBS=ON", use="", cc=CC, cxx=CXX))
        self.assertRegex(self.succeed("cmake", "--build", "build", "-v").stdout, r"@\S+\.rsp")
        self.assert_finds_both("build/app")

    def write_meson_project(self, dependencies):
        self.write("meson.build", f"""
            project('counter', 'c', 'cpp', default_options: ['werror=true'])
            used = [dependency('threads'), {dependencies}]
            counter = shared_library('counter', 'counter.c', dependencies: used)
            executable('app', 'app.cpp', link_with: counter, dependencies: used)
            """)

    def test_meson(self):
        self.write_meson_project("")
        self.succeed("meson", "setup", "build", **DRIVERS)
        self.succeed("ninja", "-C", "build")
        self.assert_finds_both("build/app")

    def test_meson_with_pkg_config(self):
        self.write_meson_project("dependency('viewsan')")
        for version in LLVM_VERSIONS:
            with self.subTest(version):
                self.succeed("meson", "setup", version, CC=f"clang-{version}",
                             CXX=f"clang++-{version}",
                             PKG_CONFIG_PATH=str(CC.parents[1] / "lib/pkgconfig"))
                self.succeed("ninja", "-C", version)
                self.assert_finds_both(f"{version}/app")

    def test_ccache(self):
        cache = {"CCACHE_DIR": str(self.folder / "cache"), "CCACHE_STATSLOG": "log"}
        for _ in range(2):
            self.succeed("ccache", CC, "-Werror", "-c", "counter.c", **cache)
            self.succeed("ccache", CXX, "-Werror", "-c", "app.cpp", **cache)
            self.succeed("ccache", CXX, "-Werror", "app.o", "counter.o", **cache)
            self.assert_finds_both("./a.out")
        log = (self.folder / "log").read_text().split()
        self.assertEqual(len([word for word in log if word.endswith("_cache_hit")]), 2)
        # The plain compiler must not be served what the driver made.
        self.succeed("ccache", f"clang-{LLVM}", "-Werror", "-c", "counter.c", **cache)
        self.assertNotIn(b"__viewsan", (self.folder / "counter.o").read_bytes())


class Autotools(ProjectTest):
    folder_prefix = "viewsan-test-"  # Libtool cannot work in a path with a space.

    def test_with_libtool(self):
        self.write("configure.ac", "\n".join([
            "AC_INIT([counter], [1])", "AM_INIT_AUTOMAKE([foreign])", "AC_PROG_CC", "AC_PROG_CXX",
            "LT_INIT([disable-static])", "AC_CONFIG_FILES([Makefile])", "AC_OUTPUT", ""]))
        self.write("Makefile.am", "\n".join([
            "lib_LTLIBRARIES = libcounter.la", "libcounter_la_SOURCES = counter.c",
            "nodist_EXTRA_libcounter_la_SOURCES = link_as.cpp", "bin_PROGRAMS = app",
            "app_SOURCES = app.cpp", "app_LDADD = libcounter.la", ""]))
        self.succeed("autoreconf", "--install")
        self.succeed("./configure", **DRIVERS)
        self.succeed("make")
        self.assert_finds_both("./app")


if __name__ == "__main__":
    unittest.main()
