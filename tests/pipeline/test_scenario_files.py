"""From scenario files to changes, through the readers and the raw tables."""

from math import exp, log

import duckdb
import polars as pl
import pytest

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.portfolio import outlooks
from lossbook_pipeline.portfolio.scenario_files import file_scenarios
from lossbook_pipeline.readers.economy.scenario_paths import BUILT_IN_NAMES, check_against_history
from lossbook_pipeline.readers.files.recognise import read_path
from lossbook_pipeline.readers.folder import read_folder
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.raw_tables import raw_rows
from lossbook_pipeline.store.warehouse import Warehouse
from running import public_data, write_inputs

OWN = "Scenario Name,Date,Unemployment rate,House Price Index\n"
FED = OWN.replace("\n", " (Level),Real GDP growth,3-month Treasury rate\n")
HISTORY = FED + "Actual,2025 Q3,4,310,1,1\nActual,2025 Q4,4.5,320,1,1\n"
SEVERE = FED + "Severe,2026 Q1,6,300,1,1\nSevere,2026 Q2,7.5,280,1,1\n"


def read(folder, **files):
    connection = duckdb.connect()
    connection.execute(
        """
        create schema raw;
        create table raw.macro_observations (file_name text, file_kind text, series text,
            period_start date, value double);
        create table raw.scenario_paths (file_name text, row_number int, scenario text,
            series text, period_start date, value double);
        """
    )
    for name, text in files.items():
        (folder / name).write_text(text)
        (source,) = read_path(folder / name, name, Settings())
        table = connection.table(f"raw.{source.kind.table}")
        rows = raw_rows(source).collect().select(pl.col(table.columns))
        connection.from_arrow(rows.to_arrow()).insert_into(f"raw.{source.kind.table}")
    scenarios, findings = file_scenarios(Warehouse(connection, {}), ["baseline"])
    return scenarios, [each.message for each in findings if each.severity == "warning"]


def test_a_published_scenario_starts_from_its_history(tmp_path):
    scenarios, warnings = read(tmp_path, history=HISTORY, severe=SEVERE, again=SEVERE + "\n")
    assert (list(scenarios), warnings) == (["Severe"], [])
    assert (scenarios["Severe"].months, scenarios["Severe"].unemployment) == ((3, 6), (1.5, 3))
    assert scenarios["Severe"].house_prices[1] == pytest.approx(100 * log(280 / 320))


def test_the_feds_property_prices_and_bbb_spread_are_read(tmp_path):
    files = {
        "history": public_data("macro/2026_Final_Historic_Domestic.csv"),
        "severe": public_data("scenarios/2026_Final_Supervisory_Severely_Adverse_Domestic.csv"),
    }
    (severe,) = read(tmp_path, **{name: path.read_text() for name, path in files.items()})[
        0
    ].values()
    assert exp(min(severe.property_prices) / 100) == pytest.approx(1 - 0.39, abs=0.005)
    assert max(severe.bbb_spread) > 4


def test_without_its_history_the_lost_quarter_is_warned_of(tmp_path):
    scenarios, (warning,) = read(tmp_path, severe=SEVERE)
    assert scenarios["Severe"].unemployment == (1.5,) and "LOST" in warning


def test_a_users_own_starts_from_its_first_row_whatever_the_history(tmp_path):
    own = OWN + "Slump,2026 Q1,4,100\nSlump,2026 Q2,5,\nSlump,2026 Q3,6,81\n"
    scenarios, _ = read(tmp_path, history=HISTORY, own=own)
    assert scenarios["Slump"].house_prices == pytest.approx([100 * log(0.9), 100 * log(0.81)])


def test_the_history_of_the_scenarios_own_year_is_preferred_and_a_later_one_warned_of(tmp_path):
    later = HISTORY.replace("320", "330") + "Actual,2026 Q1,4.6,333,1,1\n"
    scenarios, warnings = read(tmp_path, a=later, own_year=HISTORY, z=later + "\n", severe=SEVERE)
    assert scenarios["Severe"].house_prices[0] == pytest.approx(100 * log(300 / 320))
    assert warnings == []
    assert "a later history" in read(tmp_path, later=later, severe=SEVERE)[1][0]


def test_a_rebased_index_is_not_taken_for_a_crash(tmp_path):
    rebased = SEVERE.replace("300", "100").replace("280", "93")
    with pytest.raises(UserError, match="100 does not follow on from 320"):
        read(tmp_path, history=HISTORY, severe=rebased)


def test_a_spike_that_is_over_within_a_year_is_kept(tmp_path):
    scenarios, warnings = read(tmp_path, own=OWN + "A,2026 Q1,4,\nA,2026 Q2,14,\nA,2027 Q1,5,\n")
    assert (scenarios["A"].months, scenarios["A"].unemployment, warnings) == ((3, 12), (10, 1), [])


def test_an_unreadable_row_stops_the_run(tmp_path):
    write_inputs(tmp_path, {"own.csv": OWN + "A,2026,4,100\nA,2027,high,90\nA,2028,5,95\n"})
    with pytest.raises(UserError, match="row 3, column Unemployment rate"):
        read_folder(tmp_path / "inputs", Settings())


def test_a_file_without_either_series_is_named(tmp_path):
    scenarios, (warning,) = read(tmp_path, euro="Scenario Name,Date,Euro GDP\nSevere,2026 Q1,1\n")
    assert not scenarios and warning.startswith("euro: Severe has neither")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,2026,0.04,100\nA,2027,0.09,90\n", "row 2, column Unemployment rate: 0.04"),
        ("A,2026,4,5\nA,2027,9,4\n", "row 2, column House Price Index: 5"),
        ("A,2026,4,100\nA,2027,-12,90\n", "row 3, column Unemployment rate: -12"),
        ("Baseline,2026,4,100\nBaseline,2027,9,90\n", "name of a built-in scenario"),
        ("A,2026,4,25%\nA,2027,9,21%\n", 'row 2, column House Price Index: "25%" cannot'),
        ("A,2026,4,100\nA,2027,high,90\nA,2028,5,95\n", "row 3, column Unemployment rate"),
        ("A,2026,4,100\nA,2027,5,90\nA,2028,,80\n", "row 4, column Unemployment rate"),
        ("A,2026,4,100\n", "needs a value on its first row"),
        ("A,2026,4,\nA,2027,5,90\nA,2028,5,80\n", "column House Price Index"),
    ],
)
def test_a_path_in_the_wrong_unit_or_without_a_start_is_refused_on_reading(tmp_path, rows, message):
    (tmp_path / "own").write_text(OWN + rows)
    with pytest.raises(UserError, match=message):
        list(read_path(tmp_path / "own", "own", Settings()))


def test_the_reader_knows_every_built_in_name():
    assert set(BUILT_IN_NAMES) == set(outlooks._BUILT_IN)


def test_a_published_scenario_is_checked_against_its_history_with_no_warehouse(tmp_path):
    one_row = FED + "Severe,2026 Q1,6,300,1,1\n"
    files = {"history": HISTORY, "one_row": one_row, "rebased": one_row.replace("300", "100")}
    inputs = write_inputs(tmp_path, files) / "inputs"
    history, short, rebased = (
        next(read_path(inputs / name, name, Settings())).reading for name in files
    )
    check_against_history([short], [history])
    with pytest.raises(UserError, match="needs a value on its first row"):
        check_against_history([short], [])
    with pytest.raises(UserError, match="100 does not follow on from 320"):
        check_against_history([rebased], [history])
