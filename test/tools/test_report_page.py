"""`viewsan report --format html`, driven in headless Chromium."""

import json
import os
import shutil
import unittest

from findings import Json, ReportTest, explored, frame, leak, not_linearizable, race
from selenium.webdriver import ActionChains, Chrome, ChromeOptions, Keys
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.remote.webelement import WebElement
from selenium.webdriver.support.wait import WebDriverWait

# The page needs no network, and neither should the browser.
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
         "--host-resolver-rules=MAP * ~NOTFOUND", "--window-size=1280,900"]

# The lowest contrast of any text with the background behind it, as WCAG defines it.
LOWEST_CONTRAST = """
  const luminance = (color) => color.match(/[\\d.]+/g).slice(0, 3).map((c) => c / 255)
    .map((c) => (c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4))
    .reduce((sum, c, i) => sum + c * [0.2126, 0.7152, 0.0722][i], 0.05);
  const behind = (node) => {
    const color = getComputedStyle(node).backgroundColor;
    return color === "rgba(0, 0, 0, 0)" ? behind(node.parentElement) : color;
  };
  return Math.min(...[...document.body.querySelectorAll("*")].map((node) => {
    const ratio = luminance(getComputedStyle(node).color) / luminance(behind(node));
    return Math.max(ratio, 1 / ratio);
  }));"""


def program(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise FileNotFoundError(f"{name} is not on the path; scripts/test installs it")
    return path


class Page(ReportTest):
    browser: Chrome

    @classmethod
    def setUpClass(cls) -> None:
        options = ChromeOptions()
        options.binary_location = program("chromium")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        for flag in FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
            options.add_argument(flag)
        cls.browser = Chrome(service=Service(program("chromedriver")), options=options)
        cls.addClassCleanup(cls.browser.quit)

    def tearDown(self) -> None:
        self.assertEqual(self.browser.get_log("browser"), [])

    def show(self, *arguments: str) -> None:
        page = self.write("page.html", self.report("--format", "html", *arguments).stdout)
        self.browser.get("about:blank")
        self.browser.get(page.as_uri())

    def show_findings(self, *findings: Json) -> None:
        self.show(self.reports("run", *findings).name)

    def all(self, selector: str) -> list[WebElement]:
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def texts(self, selector: str) -> list[str]:
        return [each.get_attribute("textContent") for each in self.all(selector)]

    def listed(self) -> list[str]:
        return self.texts("#findings li:not([hidden]) .kind")

    def opened(self) -> str:
        return self.texts("main .kind")[0]

    def press(self, *keys: str) -> None:
        ActionChains(self.browser).send_keys(*keys).perform()

    def edges(self) -> list[str]:
        """They are drawn once the browser has laid the lanes out."""
        return WebDriverWait(self.browser, 60, 0.05).until(lambda _: self.texts(".edge text"))

    def test_a_real_race_with_a_thread_named_script(self) -> None:
        self.record(self.build(self.write("src/<b>.c", """#define _GNU_SOURCE
            #include <pthread.h>
            int data, ready;
            void* send(void* unused) {
              pthread_setname_np(pthread_self(), "<script>");
              data = 1;  // </script><img src=x>
              __atomic_store_n(&ready, 1, __ATOMIC_RELAXED);
              return unused;
            }
            int main(void) {
              pthread_t thread;
              pthread_create(&thread, 0, send, 0);
              while (!__atomic_load_n(&ready, __ATOMIC_RELAXED)) {}
              return data;
            }""")))
        self.reports("reports/other", leak())
        self.show("reports")
        self.all("#findings a")[1].click()
        WebDriverWait(self.browser, 60, 0.05).until(lambda _: self.opened() == "Resource leak")
        self.all("#filter")[0].send_keys("<SCRIPT>")
        self.assertEqual((self.listed(), self.opened()), (["Data race"], "Data race"))
        self.assertEqual([each.text for each in self.all(".lane-names p")],
                         ["Main thread", "T1 '<script>'"])
        self.assertEqual([line.strip() for line in self.texts(".source .here td")],
                         ["return data;", "data = 1;  // </script><img src=x>"])
        self.assertIn("src/<b>.c:6 in send", self.texts(".step .place"))
        self.assertEqual(self.edges(), ["thread start", "missing edge"])
        self.assertEqual((len(self.all("script")), self.all("img")), (2, []))

    def test_markup_stays_text_in_every_field(self) -> None:
        markup = "</script><!--<script><img src=x onerror=alert(1)>'\""
        free_text = {"headline", "global", "action", "name", "function", "file", "code", "remark",
                     "observation", "advice", "token", "text"}
        lanes = {"events": [{"thread": 1, "action": "", "site": [frame("f", 1)], "remark": ""}],
                 "edges": []}
        whole = explored() | not_linearizable() | race(
            lanes=lanes, notes=[markup], missing_edge={"observation": "", "advice": ""})
        self.show_findings(json.loads(json.dumps(whole), object_hook=lambda members: {
            key: markup if key in free_text else value for key, value in members.items()}))
        for part in ("h2", "h4", ".advice b", ".call code", ".remark", ".action", ".stack .name"):
            self.assertIn(markup, self.texts(f"main {part}")[0], part)
        self.assertEqual((len(self.all("script")), self.all("img")), (2, []))

    def test_filters_by_kind_word_and_baseline(self) -> None:
        self.output("--write-baseline", "base", self.reports("old", race()))
        self.reports("run", race(), leak(), explored())
        self.show("--baseline", "base", "run")
        self.assertEqual(self.listed(), ["Resource leak", "Crash", "Data race"])
        buttons = {each.text: each for each in self.all("#choices button")}
        buttons["New 2"].click()
        self.assertEqual(self.listed(), ["Resource leak", "Crash"])
        buttons["Crash 1"].click()
        self.assertEqual((self.listed(), self.opened()), (["Crash"], "Crash"))
        self.all("#filter")[0].send_keys("a.cpp nothing")
        self.assertEqual(self.texts("#count, main"),
                         ["0 of 3 findings", "No finding matches the filter."])

    def test_races_on_one_variable_share_a_heading(self) -> None:
        self.show_findings(leak(), *(race(frame(name, 1, "x++;"), **{"global": "x"})
                                     for name in ("first", "second", "third")))
        self.assertEqual([each.is_displayed() for each in self.all("#findings .headline")],
                         [True, False, False, True])
        self.assertEqual(self.texts("#findings .times")[0], "3 findings")
        self.all("#filter")[0].send_keys("third")
        self.assertEqual(self.all("#findings li.follows:not([hidden])"), [])

    def test_the_keyboard_is_enough_and_the_address_keeps_the_finding(self) -> None:
        self.show_findings(race(), leak(), explored())
        self.press("j", Keys.ARROW_DOWN, "k")
        self.assertEqual(self.opened(), "Resource leak")
        self.browser.refresh()
        self.assertEqual(self.opened(), "Resource leak")
        self.press("/", "sigabrt", Keys.ENTER, Keys.ENTER, Keys.TAB, Keys.TAB, Keys.ENTER)
        self.assertEqual((self.opened(), len(self.all("details[open]"))), ("Crash", 1))
        self.press(Keys.ESCAPE)
        self.assertEqual(self.browser.switch_to.active_element, self.all("[aria-current]")[0])

    def test_a_schedule_has_a_lane_for_each_thread(self) -> None:
        self.show_findings(explored())
        self.assertEqual(self.edges(), ["passes its view"])
        self.assertEqual(self.texts(".left-out, .unusual .remark"),
                         ["6 steps left out", "stale: the latest is 1"])
        boxes = [each.rect for each in self.all(".event")]
        self.assertEqual([box["x"] > boxes[0]["x"] for box in boxes], [False, True, False, False])
        self.assertEqual([box["y"] for box in boxes], sorted({box["y"] for box in boxes}))
        self.assertEqual(self.texts(".replay code"), ["viewsan replay v1-abc -- PROGRAM"])

    def test_the_bars_of_a_timeline_overlap_as_the_calls_did(self) -> None:
        self.show_findings(not_linearizable())
        push, pending, pop = ((each.rect["x"], each.rect["x"] + each.rect["width"])
                              for each in self.all(".call"))
        self.assertTrue(push[0] < pending[0] < push[1] < pop[0] < pop[1] < pending[1])
        self.assertEqual(self.texts(".call.at-fault code"), ["pop() -> 7"])

    def test_text_is_legible_in_light_and_dark(self) -> None:
        self.show_findings(explored() | not_linearizable() | race())
        backgrounds = set()
        for scheme in ("dark", "light"):
            self.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {
                "features": [{"name": "prefers-color-scheme", "value": scheme}]})
            backgrounds.add(self.all("body")[0].value_of_css_property("background-color"))
            self.assertGreaterEqual(self.browser.execute_script(LOWEST_CONTRAST), 4.5, scheme)
        self.assertEqual(len(backgrounds), 2)

    def test_a_report_cannot_draw_private_files_into_the_page(self) -> None:
        self.write("app/.git/config", "private\n")
        self.write("secret.txt", "private\n")
        (self.folder / "app/link.cpp").symlink_to("../secret.txt")
        self.reports("run", *(leak(frame(name, 1, file=str(self.folder / name)))
                              for name in ("app/.git/config", "secret.txt", "app/link.cpp")))
        self.show("--source-root", "app", "run")
        self.assertEqual(len(self.listed()), 3)
        self.assertNotIn("private", (self.folder / "page.html").read_text())

    def test_changed_source_is_not_shown_as_the_runs(self) -> None:
        self.write("src/a.cpp", "other();\n" * 40)
        self.show_findings(leak())
        self.assertEqual(self.texts(".source td"), ["new int;"])
        self.assertIn("has changed since the run", self.texts(".step")[0])

    def test_no_findings_and_too_many(self) -> None:
        self.show_findings()
        self.assertEqual(self.texts("main"), ["There are no findings."])
        self.show_findings(explored(), *(leak(frame(f"f{n}", 1)) for n in range(5001)))
        self.assertIn("holds 5000 of the 5002 findings", self.texts("#cap")[0])
        self.assertIn("Crash 1", self.texts("#choices button"))


if __name__ == "__main__":
    unittest.main()
