"""The report's words, its anchors, and the pages that a run leaves behind."""

import pytest

from lossbook_pipeline.report.contents import with_anchors
from lossbook_pipeline.report.glossary import with_terms
from lossbook_pipeline.report.html import sentence
from lossbook_pipeline.report.names import title
from lossbook_pipeline.store.swap import _OWN_PAGE, _remove_others


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("cre_facilities", "Real estate facilities"),
        ("naics_sector = 44-45", "Sector = Retail"),
        ("tape:credit_grade", "Credit grade"),
        ("unemployment_pct", "Unemployment (%)"),
        ("CRE_East", "CRE_East"),
        (None, "Not given"),
    ],
)
def test_a_name_is_put_into_words_unless_its_user_chose_it(name, shown):
    assert title(name) == shown


def test_a_term_is_explained_once_in_the_part_where_it_first_stands():
    first, second, third = with_terms("<h2>A</h2>AUC<h2>B</h2>AUC, VaR<h2>C</h2>VaR").split("<h2>")[
        1:
    ]
    assert [each.count("<dfn>") for each in (first, second, third)] == [1, 1, 0]
    assert "<dfn>AUC" in first and "<dfn>VaR" in second


def test_a_message_is_escaped_and_its_settings_are_set_as_code():
    assert sentence("Set as_of_date in <b>, or `run <it>`.") == (
        "Set <code>as_of_date</code> in &lt;b&gt;, or <code>run &lt;it&gt;</code>."
    )


def test_two_headings_of_one_name_get_two_anchors():
    assert list(with_anchors("<h2>By state</h2><h2>By state</h2>")[1]) == ["by-state", "by-state-1"]


def test_an_earlier_runs_page_is_removed_and_a_users_own_file_is_not(tmp_path):
    (tmp_path / "segments").mkdir()
    kept, gone, own = (tmp_path / "segments" / f"{name}.html" for name in ("kept", "gone", "own"))
    for page, text in (kept, _OWN_PAGE), (gone, _OWN_PAGE), (own, b"<p>Minutes</p>"):
        page.write_bytes(text)
    _remove_others(tmp_path, {kept})
    assert sorted(tmp_path.rglob("*.html")) == [kept, own]
