"""Overlays and individual assessments, from the settings and the files to each loan's cents."""

from datetime import date

import polars as pl
import pytest

from lossbook.projections.allowance import Basis
from lossbook_pipeline.closing.judgement import judge, of_unused_assessments
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.sections.closing import FACTORS
from lossbook_pipeline.settings import load_settings
from tapes import read

DAY = date(2024, 12, 31)
LINES = pl.DataFrame(
    {
        "line_id": ["A", "B", "C"],
        "state": ["OH", "OH", "TX"],
        "vintage": [2020, 2021, 2021],
        "balance": [1000.0, 3000.0, 2000.0],
        "modelled": [10.0, 10.0, 40.0],
    }
).with_columns(
    book=pl.lit("loans"),
    exchange_rate=1.0,
    guaranteed_share=0.75,
    is_written_off=False,
    interest_rate_pct=12.0,
    amortised_cost="balance",
    severe=pl.col("modelled") * 10,
    is_in_default=False,
    collateral_value=pl.lit(None, pl.Float64),
    officer=pl.Series(["Ann", "Bo", "Ann"]),
)
HEADER = "loan_id,as_of_date,reason,assessed_amount,collateral_value,costs_to_sell\n"


def judged(
    folder, overlay="", assessed="", lines=LINES, is_after_guarantees=False, standard="cecl"
):
    text = f'[[overlays]]\nname = "Flood"\nreason = "Not in the arrears"\n{overlay}'
    (folder / "lossbook.toml").write_text(text * bool(overlay))
    overlays, rows = (
        load_settings(folder).overlays,
        pl.DataFrame(schema={"as_of_date": pl.Date, "loan_id": str}),
    )
    if assessed:
        (source,) = read(folder, {"assessed.csv": HEADER + assessed}).sources
        rows = source.rows.with_columns(file_name=pl.lit(source.name))
    return judge(lines, rows, overlays, DAY, Basis(standard, is_after_guarantees))


@pytest.mark.parametrize(
    ("overlay", "cents"),
    [
        ("amount = 100", [1667, 5000, 3333]),
        ("amount = -30", [-500, -500, -2000]),
        ('rate = 0.01\nstate = "oh"', [1000, 3000, 0]),
        ("multiplier = 1.5\nvintage = 2021", [0, 500, 2000]),
        ('amount = 7\nvintage = [2020, 2021]\nstate = "TX"\nexpires = 2024-12-31', [0, 0, 700]),
        ('amount = 7\nstate = "gone"\nexpires = 2024-12-30', [0, 0, 0]),
    ],
)
def test_an_overlay_is_kept_apart_from_the_modelled_figure(tmp_path, overlay, cents):
    lines = judged(tmp_path, overlay).lines
    assert lines["overlay"].to_list() == cents and lines["modelled"].to_list() == [1000, 1000, 4000]
    assert (lines["allowance"] == lines["modelled"] + lines["overlay"]).all()


@pytest.mark.parametrize(
    ("overlay", "told"),
    [
        ('amount = 5\nstate = "NY"', "no live loan has the state NY. The live loans have: OH, TX"),
        ('amount = 5\nstate = "TX"\nvintage = 2020', "matches no loan"),
        ("amount = -61", "to -1.00, on a balance of 6,000.00"),
        ("rate = 1", "a rate of 0.01 is 1%"),
        ("rate = 5", "number 1: rate is 5"),
        ("amount = 5\nrate = 0.1", "exactly one of amount, rate and multiplier"),
        ("amount = 5\nstates = 1", "states is not a setting. Did you mean state"),
        ('amount = 5\n[[overlays]]\nname = "Other"\namount = 1', "number 2 has no reason"),
        ('amount = 5\n[[overlays]]\nname = "Flood"\nreason = "x"\namount = 1', "the name 'Flood'"),
    ],
)
def test_an_overlay_that_cannot_be_meant_is_refused(tmp_path, overlay, told):
    with pytest.raises(UserError, match=told):
        judged(tmp_path, overlay)


def test_one_amount_is_not_spread_over_two_currencies(tmp_path):
    with pytest.raises(UserError, match="different currencies"):
        judged(
            tmp_path,
            "amount = 5",
            lines=LINES.with_columns(exchange_rate=pl.Series([1.0, 1.0, 0.03])),
        )


@pytest.mark.parametrize(("is_after_guarantees", "short"), [(False, 120_000), (True, 30_000)])
def test_an_assessment_replaces_the_models_and_takes_no_overlay(
    tmp_path, is_after_guarantees, short
):
    assessed = 'A,,Fraud,250.50,,\nB,2024-12-31,Sale agreed,,"2,000",200\nZ,2024-09-30,Repaid,1,,\n'
    found = judged(tmp_path, "amount = 9", assessed, is_after_guarantees=is_after_guarantees)
    assert found.lines["allowance"].to_list() == [25_050, short, 4900]
    assert found.lines["individual"].to_list() == [24_050, short - 1000, 0]
    listed = pl.concat(found.adjustments, how="diagonal").select("name", "reason", "amount")
    assert listed.rows()[::2] == [("A", "Fraud", 240.5), ("Flood", "Not in the arrears", 9)]


def test_collateral_that_covers_the_loan_leaves_no_allowance(tmp_path):
    assert judged(tmp_path, assessed="A,,Well secured,,5000,100\n").lines["allowance"][0] == 0


@pytest.mark.parametrize(
    ("assessed", "told"),
    [
        ("Z,,Gone,1,,\n", "assessed.csv, row 2, column loan_id: Z is no live loan on 2024-12-31"),
        (
            "A,,One,1,,\nA,,Two,2,,\n",
            "row 3, column loan_id: A is also assessed in assessed.csv, row 2",
        ),
        ("A,,Typo,1001,,\n", "column assessed_amount: 1,001.00 is more than the loan's balance"),
        ("A,,Both,1,500,10\n", "row 2: give either an assessed_amount"),
        ("A,,No costs,,500,\n", "row 2: give either an assessed_amount"),
        ("A,,,1,,\n", "row 2, column reason"),
        ("A,,Word,lots,,\n", "row 2, column assessed_amount"),
    ],
)
def test_a_faulty_assessment_stops_the_run(tmp_path, assessed, told):
    with pytest.raises(UserError, match=told):
        judged(tmp_path, assessed=assessed)


def test_ifrs_9_discounts_what_the_collateral_will_bring(tmp_path):
    lines = judged(tmp_path, assessed="A,,Sale,,900,100\n", standard="ifrs9").lines
    assert lines["allowance"][0] == round(100 * (1000 - 800 / 1.01**12))


def test_an_assessment_finds_its_loan_without_the_leading_zeros(tmp_path):
    lines = LINES.with_columns(line_id=pl.Series(["007", "008", "9"]))
    found = judged(tmp_path, assessed="7,,Fraud,500,,\n0009,,Fraud,700,,\n", lines=lines).lines
    assert found["allowance"].to_list() == [50_000, 1000, 70_000]


def test_a_written_off_line_takes_no_overlay(tmp_path):
    lines = LINES.with_columns(is_written_off=pl.col("line_id") == "C")
    assert judged(tmp_path, "multiplier = 2", lines=lines).lines["overlay"][2] == 0


@pytest.mark.parametrize(
    ("dated", "count"), [(date(2025, 1, 9), 1), (date(2024, 9, 30), 0), (DAY, 0)]
)
def test_an_assessment_that_just_misses_the_date_is_told_of(dated, count):
    rows = pl.DataFrame({"as_of_date": dated, "file_name": "a.csv", "row_number": 2})
    assert len(list(of_unused_assessments(rows, DAY, date(2024, 9, 30)))) == count


def scored(folder, settings):
    (folder / "lossbook.toml").write_text(settings)
    stated = load_settings(folder)
    lines = LINES.with_columns(program=pl.Series(["CRE", "CRE", "Auto"]))
    none = pl.DataFrame(schema={"as_of_date": pl.Date, "loan_id": str})
    return judge(lines, none, stated.overlays, DAY, Basis(), scorecard=stated.qualitative).lines


def scores(score, *factors):
    lines = (f'{each} = {{score = {score}, reason = "Why"}}\n' for each in factors)
    return "[qualitative.scores.CRE]\n" + "".join(lines)


@pytest.mark.parametrize(
    ("settings", "cents"),
    [
        (scores(0, *FACTORS), 1000),
        (scores(4, *FACTORS), 10_000),
        (scores(2, "staff", "economy"), 2000),
        (scores(2, "staff") + "[qualitative.weights]\nstaff = 0.5", 3250),
    ],
)
def test_scores_move_a_programme_from_the_modelled_figure_to_the_severe(tmp_path, settings, cents):
    lines = scored(tmp_path, settings)
    assert lines["allowance"].to_list() == [cents, cents, 4000]
    assert (lines["qualitative"] == lines["overlay"]).all()


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        (scores(5, "staff"), "score"),
        (scores(1, "staf"), "staff"),
        (scores(1, "staff").replace("CRE", "CREE"), "CREE, which is no programme"),
        ("[qualitative.scores.CRE]\nstaff = {score = 1}", "reason is missing"),
    ],
)
def test_a_wrong_score_is_refused(tmp_path, settings, told):
    with pytest.raises(UserError, match=told):
        scored(tmp_path, settings)


def test_a_kept_column_chooses_an_overlays_loans(tmp_path):
    overlay = '[[overlays]]\nname = "Left"\nreason = "Why"\nrate = 0.01\nofficer = "ann"\n'
    with pytest.raises(UserError, match="keep_columns"):
        scored(tmp_path, overlay)
    lines = scored(tmp_path, '[loans]\nkeep_columns = ["officer"]\n' + overlay)
    assert lines["overlay"].to_list() == [1000, 0, 2000]
