"""The lender's page maps its synthetic export, and shows what `inspect` then prints."""

import re

from core_export import write_core_export
from running import CHECKOUT, lossbook

PAGE = (CHECKOUT / "docs" / "tasks" / "lender.md").read_text()


def test_the_mapping_shown_reads_every_row_of_both_files(tmp_path):
    book = tmp_path / "my-book"
    (book / "inputs").mkdir(parents=True)
    write_core_export(book / "inputs")
    (book / "lossbook.toml").write_text(re.search(r"```toml\n(.*?)```", PAGE, re.S)[1])
    assert lossbook("inspect", "my-book/inputs/history.csv", cwd=tmp_path).stdout in PAGE
    assert "4,000 kept" in lossbook("inspect", "my-book/inputs/loans.csv", cwd=tmp_path).stdout
