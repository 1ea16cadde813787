#!/usr/bin/python3
"""Measure the four published systems beside their papers' figures, as the tables of docs/papers.md.

Rows on real recordings are measured only if ECHOBEAT_RECORDINGS holds them.
"""
import argparse
import os
import re
import tempfile

from paper_tables import hoshiba, matsunaga, obeid, shahshahani
from paper_tables.command import ROOT

PAPERS = {"hoshiba": hoshiba.tables, "obeid": obeid.tables,
          "shahshahani": shahshahani.tables, "matsunaga": matsunaga.tables}
PAGE = ROOT / "docs" / "papers.md"


def replace_in_page(name: str, table: str) -> None:
    marked = re.compile(f"(<!-- table {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    page, count = marked.subn(lambda found: f"{found[1]}\n{table}\n\n{found[2]}", PAGE.read_text())
    if count != 1:
        raise SystemExit(f"{PAGE} has no place marked for the table {name}")
    PAGE.write_text(page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=" ".join(PAPERS))
    parser.add_argument("--write", action="store_true", help="put the tables in docs/papers.md")
    options = parser.parse_args()
    if unknown := set(options.papers) - set(PAPERS):
        parser.error(f"no such paper: {' '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for paper in options.papers or PAPERS:
            for name, table in PAPERS[paper]():
                print(f"{name}\n\n{table}\n", flush=True)
                if options.write:
                    replace_in_page(name, table)


if __name__ == "__main__":
    main()
