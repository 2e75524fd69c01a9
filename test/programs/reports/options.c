// case: data-race+leak env:RUN=faults
// expect: 3 reports
// case: data-race leaks=off exitcode=9 exit=9 env:RUN=faults
// case: data-race halt_on_error=1 env:RUN=faults
// expect: 1 report$
// case: data-race+leak abort_on_error=1 exit=-6 env:RUN=faults
// case: data-race+leak colour=never env:RUN=faults
// expect: unknown option 'colour'
// case: clean model=tso exit=1
// expect: bad value 'tso' for model; the good ones are cxx, cosmo
// case: clean suppressions=missing exit=1
// expect: cannot read the suppression file 'missing'
// case: clean log_path=program/log exit=1
// expect: log_path: cannot write in
// case: clean help=1 env:RUN=nothing
// expect: exit_wait_ms +how long
// case: data-race exit=5 env:RUN=faults env:TSAN_OPTIONS=exitcode=5,history_size=7 env:LSAN_OPTIONS=detect_leaks=0
// reject: unknown
// case: data-race+leak exitcode=6 exit=6 env:RUN=faults env:TSAN_OPTIONS=exitcode=5
// case: data-race+leak external_symbolizer_path=/missing env:RUN=faults
// expect: \(program\+0x
// case: clean
#include "../support/rerun.h"

static volatile int data;
static void* volatile block;

static void first_writer(void) { data = 1; }
static void tolerated_reader(void) { KEEP(data); }
static void other_reader(void) { KEEP(data); }
static void read_twice(void) { tolerated_reader(), other_reader(); }

ALONE(nothing) {}
ALONE(faults) { unordered(first_writer, read_twice), block = malloc(8), block = NULL; }

#define SUCCEEDS(command) CHECK(shell(command) == 0 || (shell("cat out"), false))
#define REPORTS(count) SUCCEEDS("test $(grep -c ^SUMMARY out) = " #count)
#define WITH_RULES(rules) (shell("printf '" rules "' >rules"), RERUN(faults, "suppressions=rules"))

SCENARIO(log_path) {
  CHECK(RERUN(faults, "log_path=new/folders/log") == 66);
  SUCCEEDS("test ! -s out && cat new/folders/log.[0-9]* >out");
  REPORTS(3);
}

ALONE(faults_on_a_full_disk) {
  char name[32];
  snprintf(name, sizeof name, "full.%d", getpid());
  CHECK(symlink("/dev/full", name) == 0);
  scenario_faults();
}

SCENARIO(full_disk_is_named) {
  CHECK(RERUN(faults_on_a_full_disk, "log_path=full") == 66);
  SUCCEEDS("grep -q 'cannot write .*: No space left on device' out");
  REPORTS(3);
}

SCENARIO(json_path) {
  CHECK(RERUN(faults, "json_path=json") == 66);
  SUCCEEDS(
      "python3 -Sc 'import json, sys\n"
      "race, _, leak = map(json.loads, sys.stdin)\n"
      "assert (race[\"version\"], race[\"kind\"], leak[\"kind\"]) == (1, \"data-race\", \"leak\")\n"
      "assert race[\"steps\"][1][\"stack\"][0][\"function\"] == \"first_writer\"' <$(ls json.*)");
}

SCENARIO(generated_suppressions_silence_their_reports) {
  CHECK(RERUN(faults, "gen_suppressions=1") == 66);
  SUCCEEDS("grep -E '^(race|leak):' out >rules");
  CHECK(RERUN(faults, "suppressions=rules print_suppressions=1") == 0);
  SUCCEEDS("test $(grep -c 'suppressed 1 report by' out) = 3");
}

SCENARIO(suppressed_race_hides_no_other) {
  CHECK(WITH_RULES("race:tolerated_reader\\nleak:scenario_faults") == 66);
  REPORTS(1);
  SUCCEEDS("grep -q 'SUMMARY.* in other_reader' out");
}

SCENARIO(file_as_people_save_it) {
  CHECK(WITH_RULES("\\357\\273\\277# Known\\r\\n  race : ^data$ \\r\\n\\r\\nleak:options.c") == 0);
  SUCCEEDS("printf 'race:first_*r\\nleak:main' | iconv -t UTF-16 >rules");
  CHECK(RERUN(faults, "suppressions=rules") == 0);
}

SCENARIO(bad_line_is_named) {
  CHECK(WITH_RULES("race:data\\nrase:data") == 1);
  SUCCEEDS("grep -q \"rules:2: unknown type 'rase'\" out");
}
