"""A message's remedy is one that the user can follow."""

import re

import pytest

from lossbook_pipeline.books.loans.fit.validation import leak_remedy
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.portfolio.scoring import repeated_warnings
from tapes import h2, read, read_one, sba


@pytest.mark.parametrize(
    ("feature", "program", "remedy"),
    [
        ("tape:Last score", "loans", "remove Last score from extra_features"),
        ("log_term_months", "loans", "each loan's term as at approval$"),
        ("log_term_months", "7(a)", "set use_7a_term = false"),
        ("business_type", "504", "business type as at approval, or with that column empty"),
    ],
)
def test_a_leak_has_the_remedy_for_its_feature(feature, program, remedy):
    assert re.search(remedy, leak_remedy(feature, program))


def test_the_first_vintage_that_is_advised_admits_every_file(tmp_path):
    files = {
        "a": sba({"ApprovalDate": "1983-01-20"}, {"ApprovalDate": "1981-01-20"}, {}),
        "b": h2({"OriginationDate": "1984-06-15"}, {"LoanNumber": "B"}),
        "c": sba({"ApprovalDate": "1982-01-20"}, {"ApprovalDate": "1979-01-20"}, Program="7A"),
    }
    with pytest.raises(UserError, match=r"c, row 3: 1979-01-20 .*\(5 rows\)") as error:
        read(tmp_path, files)
    setting = re.search(r"first_vintage = \d+", str(error.value))[0]
    inputs = read(tmp_path, files, f"[loans]\n{setting}")
    assert [source.rows.height for source in inputs.sources] == [3, 2, 2]


def test_no_setting_is_advised_that_would_be_refused(tmp_path):
    with pytest.raises(UserError, match=r"1850-01-20 .* Correct it\.$"):
        read_one(tmp_path, sba({"ApprovalDate": "1850-01-20"}))
    with pytest.raises(UserError, match=r"Mend them\.$"):
        read_one(tmp_path, sba({"GrossApproval": "much"}))


def test_the_share_of_unreadable_rows_that_is_advised_is_enough(tmp_path):
    text = sba({}, *[{"GrossApproval": "much"}] * 2)
    with pytest.raises(UserError, match=r"max_unreadable_share .* to 0\.67 "):
        read_one(tmp_path, text)
    assert read_one(tmp_path, text, "[inputs]\nmax_unreadable_share = 0.67").rows.height == 1


def test_score_repeats_the_warnings_of_the_models_that_it_applies():
    warned = ["Programme a: POSSIBLE LEAK.", "Programme ab: NO REPAID LOANS.", "Out of time."]
    repeated = [each.message.split(": ", 1)[1] for each in repeated_warnings(warned, {"a"})]
    assert repeated == [warned[0], warned[2]]
