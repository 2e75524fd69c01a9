"""The real programs: where each comes from, how it is built, and what it is asked to do."""

import getpass
from typing import NamedTuple


class Program(NamedTuple):
    name: str
    # Debian's source package. None for a library whose installed headers are all its source.
    package: str | None
    # Runs in a copy of the configured source, and leaves ./program. It is given $CC, $CXX and
    # $FLAGS, and $DRIVER if there is one.
    build: str
    arguments: str
    # Runs once, with plain clang, so that all the builds compile the same code.
    configure: str = ":"
    # Our own `main` for a library, in workloads/real.
    driver: str | None = None
    # The size of the file ./input.
    input_bytes: int = 0
    # For a server: our own client in workloads/real, and its arguments. It is never instrumented.
    client: str | None = None
    client_arguments: str = ""
    # The parts of the output that are the same in each run.
    stable_output: bytes = rb"(?s).+"


MAKE = 'make CC="$CC" CFLAGS="$FLAGS"'
LINK_DRIVER = '$CXX $FLAGS -std=c++20 -I. "$DRIVER" -o program'

PROGRAMS = (
    Program(
        "xz", "xz-utils",
        configure="./configure --disable-shared --disable-nls --disable-assembler"
                  " --disable-sandbox",
        build=f"{MAKE} -C src/liblzma && {MAKE} -C src/xz && mv src/xz/xz program",
        arguments="-T4 -3 --block-size=2MiB -c input", input_bytes=12_000_000),
    Program(
        "zstd", "libzstd",
        build="$CC $FLAGS -DZSTD_MULTITHREAD -DZSTD_NOBENCH -DZSTD_NODICT -DZSTD_NODECOMPRESS"
              " -DZSTD_NOTRACE lib/common/*.c lib/compress/*.c"
              " programs/{zstdcli,util,timefn,fileio,fileio_asyncio}.c -o program",
        arguments="-T4 -9 --block-size=2MiB -c input", input_bytes=18_000_000),
    Program(
        "lbzip2", "lbzip2",
        # Its copy of gnulib knows glibc by a macro that glibc has dropped.
        configure="./configure CPPFLAGS=-D_IO_ftrylockfile",
        build=f"{MAKE} -C lib && {MAKE} -C src && mv src/lbzip2 program",
        arguments="-n4 -c input", input_bytes=14_000_000),
    Program(
        "leveldb", "leveldb",
        configure="rm */*_test.cc util/env_windows.cc db/leveldbutil.cc",
        build="$CXX $FLAGS -std=c++17 -DNDEBUG -DLEVELDB_PLATFORM_POSIX -DHAVE_FDATASYNC"
              " -DHAVE_O_CLOEXEC -I. -Iinclude {db,table,util}/*.cc benchmarks/db_bench.cc"
              " -o program",
        arguments="--benchmarks=fillrandom,readrandom --num=20000 --threads=4 --db=database",
        stable_output=rb"\d+ of \d+ found"),
    Program(
        "libcuckoo", None, driver="cuckoo.cpp", build=LINK_DRIVER, arguments="180000"),
    Program(
        "memcached", "memcached",
        configure="./configure --disable-extstore --disable-docs --disable-coverage",
        build=f"{MAKE} memcached && mv memcached program",
        arguments=f"-s socket -p 0 -U 0 -t 4 -m 256 --enable-shutdown -u {getpass.getuser()}",
        client="memcached_client.cpp", client_arguments="socket 1000"),
    Program(
        "sqlite", "sqlite3", driver="sqlite.cpp",
        configure="./configure --disable-tcl && make sqlite3.c",
        build=f"$CC $FLAGS -c sqlite3.c && {LINK_DRIVER} sqlite3.o",
        arguments="20000"),
    Program(
        "lua", "lua5.4", driver="lua.cpp",
        configure="rm src/lua.c src/luac.c",
        build=f"$CC $FLAGS -DLUA_USE_POSIX -c src/*.c && {LINK_DRIVER} -Isrc *.o",
        arguments="35"),
)
