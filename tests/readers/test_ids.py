"""One id spelled in two ways across files, and two ids that one file spells nearly alike."""

import pytest

from lossbook_pipeline.errors import UserError
from tapes import h2, messages, read, table

SPELLINGS = ["{:07}", "{}.0", '="{:05}"', "'{:05}", "{:,}"]


def tape(ids, as_of, **columns):
    loan = {"approval_date": "2015-03-14", "approved_amount": 1000, "term_months": 360}
    loan |= {"status": "live", "charge_off_date": "", "charge_off_amount": "", "as_of_date": as_of}
    return table([loan | columns | {"loan_id": each} for each in ids])


def statements(month, *ids):
    row = {"month": month, "balance": 10, "credit_limit": 100, "is_default": 0}
    return [row | {"account_id": each} for each in ids]


def kept(inputs, column):
    return [source.rows[column].to_list() for source in inputs.sources]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_later_release_replaces_one_whose_ids_are_spelled_otherwise(tmp_path, spelling):
    ids = range(1000, 1010)
    earlier = tape(map(spelling.format, ids), "2024-09-30", approved_amount=1001)
    inputs = read(tmp_path, {"a": earlier, "b": tape(ids, "2024-12-31")})
    assert kept(inputs, "source_loan_id") == [[], list(map(spelling.format, ids))]
    assert "lacks" not in messages(inputs)


ZEROS, BARE = [f"{each:06}" for each in range(1, 13)], [str(each) for each in range(1, 13)]
DAYS = ("2024-03-31", "2024-06-30", "2024-09-30")


def reports(ids, day):
    return table([{"loan_id": each, "report_date": day, "balance": 5} for each in ids])


def ids_in_use(inputs):
    return [each for each in kept(inputs, "source_loan_id") if each]


@pytest.mark.parametrize("write", [tape, reports])
@pytest.mark.parametrize(
    "spellings", [(ZEROS, BARE), (BARE, ZEROS), (ZEROS, BARE, BARE), (ZEROS, BARE, ZEROS)]
)
def test_a_later_file_leaves_each_loan_the_id_that_a_close_has_stored(tmp_path, write, spellings):
    files = {day: write(ids, day) for day, ids in zip(DAYS, spellings, strict=False)}
    assert set(map(tuple, ids_in_use(read(tmp_path, files)))) == {tuple(spellings[0])}


def test_a_loan_that_is_new_in_the_later_tape_keeps_its_own_id(tmp_path):
    files = {"a": tape(ZEROS, DAYS[0]), "b": tape([*BARE, "99"], DAYS[1])}
    assert ids_in_use(read(tmp_path, files)) == [[*ZEROS, "99"]]


@pytest.mark.parametrize("write", [tape, reports])
@pytest.mark.parametrize("spellings", [(ZEROS, BARE), (BARE, ZEROS)])
def test_of_a_tape_and_a_file_of_the_same_day_the_zeros_stay(tmp_path, write, spellings):
    files = {"a": tape(spellings[0], DAYS[0]), "b": write(spellings[1], DAYS[0])}
    assert set(map(tuple, ids_in_use(read(tmp_path, files)))) == {tuple(ZEROS)}


@pytest.mark.parametrize(
    ("first", "second"), [(tape, tape), (tape, reports), (reports, reports), (reports, tape)]
)
class TestIdsThatDifferByZerosAlone:
    TWINS = (*ZEROS, "7")

    @pytest.mark.parametrize("later", [BARE, [*ZEROS[:6], "07"]], ids=["bare", "third spelling"])
    def test_an_id_that_could_be_either_stops_the_run(self, tmp_path, first, second, later):
        files = {"a": first(self.TWINS, DAYS[0]), "b": second(later, DAYS[1])}
        with pytest.raises(UserError, match=r"b, row 8: the loan id 0?7 could be 000007 or 7"):
            read(tmp_path, files)

    def test_both_as_one_number_stop_the_run(self, tmp_path, first, second):
        files = {"a": first(self.TWINS, DAYS[0]), "b": second([*BARE, "7"], DAYS[1])}
        with pytest.raises(UserError, match="may have dropped leading zeros"):
            read(tmp_path, files)

    def test_a_file_that_kept_its_zeros_means_what_it_says(self, tmp_path, first, second):
        later = [each for each in self.TWINS if each != "000007"]
        files = {"a": first(self.TWINS, DAYS[0]), "b": second(later, DAYS[1])}
        assert ids_in_use(read(tmp_path, files))[-1] == later


def test_loans_of_one_file_or_of_two_programmes_stay_apart(tmp_path):
    files = {
        "a": tape(["007", "7", "7.0"], "2024-12-31"),
        "b": tape(["07"], "2024-12-31", program="other"),
    }
    assert kept(read(tmp_path, files), "source_loan_id") == [["007", "7", "7.0"], ["07"]]


def test_one_respelled_loan_in_two_books_is_not_counted_twice(tmp_path):
    files = {
        "a": tape(range(15), "2024-12-31"),
        "b": tape(["014", *range(20, 35)], "2024-12-31"),
    }
    with pytest.raises(UserError, match="b, row 2: the loan id 014 is in a too"):
        read(tmp_path, files)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_an_account_keeps_its_id_when_its_spelling_changes(tmp_path, spelling):
    other = spelling.format(1234)
    files = {
        "a": table(statements("2020-01", other) + statements("2020-02", 1234)),
        "b": table(statements("2020-03", other)),
    }
    assert kept(read(tmp_path, files), "account_id") == [["1234", "1234"], ["1234"]]


def test_accounts_that_one_file_tells_apart_stay_apart_in_all(tmp_path):
    files = {
        "a": table(statements("2020-01", "007", "008")),
        "b": table(statements("2020-02", "007", "7", "8")),
    }
    assert kept(read(tmp_path, files), "account_id") == [["007", "8"], ["007", "7", "8"]]


def test_so_do_facilities(tmp_path):
    files = {
        "a": h2({"LoanNumber": "007"}, {"LoanNumber": "7"}, {"LoanNumber": "8.0"}),
        "b": h2({"LoanNumber": "007"}, {"LoanNumber": "08"}, ReportDate="2015-06-30"),
    }
    assert kept(read(tmp_path, files), "loan_number") == [["007", "7", "8"], ["007", "8"]]
