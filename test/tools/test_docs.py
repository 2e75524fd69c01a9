"""The samples in the README and the manual. docs/building.md gives the rules."""

import os
import re
import unittest

from harness import BUILD, ROOT, ToolTest

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FILE_NAME = re.compile(r"(?://|#) ([\w./-]*\.\w+)\n")


def blocks_of(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)


def code_lines(text):
    lines = (" ".join(line.partition("//")[0].split()) for line in text.splitlines())
    return [line for line in lines if line not in ("", "...")]


def is_excerpt(part, whole):
    rest = iter(whole)
    return all(line in rest for line in part)


def first_missing(shown, output):
    rest = iter(output.splitlines())
    for line in shown:
        pattern = re.compile(".*".join(map(re.escape, line.strip().split("..."))))
        if line.strip() not in ("", "...") and not any(pattern.fullmatch(x.strip()) for x in rest):
            return line
    return None


class Pages(ToolTest):
    def test_excerpts_come_from_tested_code(self):
        sources = [code_lines(path.read_text(errors="replace"))
                   for folder in ("examples", "include", "test/programs")
                   for path in (ROOT / folder).rglob("*.[ch]*") if path.is_file()]
        for page in PAGES:
            for language, text in blocks_of(page):
                if language in ("c", "cpp") and not FILE_NAME.match(text):
                    with self.subTest(page.name):
                        self.assertTrue(any(is_excerpt(code_lines(text), each) for each in sources),
                                        f"no tested program holds these lines:\n{text}")

    def test_links_lead_somewhere(self):
        for page in PAGES:
            prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
            for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
                with self.subTest(page=page.name, link=path, anchor=anchor):
                    target = page.parent / path if path else page
                    self.assertTrue(target.exists())
                    if anchor:
                        headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                        self.assertIn(anchor, [re.sub(r"[^\w -]", "", heading).replace(" ", "-")
                                               for heading in headings])

    def test_sessions_go_as_shown(self):
        top = self.folder
        for page in PAGES:
            self.folder = top / page.stem
            self.folder.mkdir()
            (self.folder / "examples").symlink_to(ROOT / "examples")
            with self.subTest(page.name):
                for language, text in blocks_of(page):
                    if name := FILE_NAME.match(text):
                        self.write(name[1], text)
                    elif language == "console":
                        self.replay(text)

    def replay(self, session):
        status = 0
        for step in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
            command, *shown = step.replace("\\\n", "").splitlines()
            result = self.attempt("bash", "-c", f"exec 2>&1; (exit {status}); {command}",
                                  PATH=f"{BUILD}/bin:{os.environ['PATH']}",
                                  PKG_CONFIG_PATH=f"{BUILD}/lib/pkgconfig")
            status = result.returncode
            self.assertIsNone(first_missing(shown, result.stdout), f"{command}\n{result.stdout}")
            self.assertTrue(shown or status == 0, f"{command}\n{result.stdout}")


if __name__ == "__main__":
    unittest.main()
