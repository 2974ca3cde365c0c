"""The commands and messages that need no run."""

import json
import os
import re
import tomllib

import polars as pl
import pytest

import lossbook as library
from lossbook.portfolio import Dependence, Pool, RandomLgd, simulate_pool
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.settings import Settings, load_settings
from lossbook_pipeline.store.ledger import Ledger
from running import lossbook, write_inputs
from tapes import sba

TAPE = "loan_id,pd,lgd,ead\n" + "".join(f"L{n},{1 + n % 7}%,0.5,{100 + n}\n" for n in range(200))


@pytest.fixture
def tape(tmp_path):
    (tmp_path / "tape.csv").write_text(TAPE)
    return tmp_path / "tape.csv"


def test_simulate_prints_what_the_library_gives(tape):
    options = ("--correlation", 0.2, "--paths", 20_000, "--seed", 5, "--json")
    printed = json.loads(lossbook("simulate", tape, *options).stdout)
    pd, ead = [(1 + n % 7) * 0.01 for n in range(200)], range(100, 300)
    result = library.simulate(pd, 0.5, ead, correlation=0.2, paths=20_000, seed=5)
    assert printed["expected_loss"] == pytest.approx(
        sum(p * e / 2 for p, e in zip(pd, ead, strict=True))
    )
    assert printed["var"] == {str(level): result.var(level).value for level in (0.95, 0.99, 0.999)}
    assert printed["es"]["0.99"] == result.es(0.99).value
    assert printed["tranches"][1] == vars(result.tranche(library.Tranche(0.05, 0.15)))


def test_simulate_takes_factors_tranches_and_levels_and_writes_contributions(tape):
    pl.read_csv(tape).with_columns(sector=pl.int_range(pl.len()) % 3).write_csv(tape)
    options = "--sector-correlation 0.1 --degrees-of-freedom 5 --lgd-concentration 2 --tranche 3-7"
    options += " --level 0.9997 --importance-sampling --contributions parts.csv --json"
    printed = json.loads(lossbook("simulate", tape, *options.split(), cwd=tape.parent).stdout)
    pd, ead = [(1 + n % 7) * 0.01 for n in range(200)], range(100, 300)
    result = simulate_pool(
        Pool.one_period(pd, 0.5, ead, sector=[n % 3 for n in range(200)]),
        Dependence(0.12, 0.1, degrees_of_freedom=5),
        lgd=RandomLgd.beta(2),
        tail_level=0.9997,
    )
    assert printed["es"]["0.9997"] == result.es(0.9997).value
    assert printed["tranches"] == [vars(result.tranche(library.Tranche(0.03, 0.07)))]
    parts = pl.read_csv(tape.parent / "parts.csv")
    assert parts["es_0.99"].sum() == pytest.approx(printed["es"]["0.99"])


def test_a_preset_runs_the_papers_experiment(tape):
    bykov = json.loads(lossbook("simulate", tape, "--preset", "bykov", "--json").stdout)
    assert (bykov["loans"], bykov["paths"], bykov["correlation"]) == (100, 5000, 0)
    assert [each["attachment"] for each in bykov["tranches"]] == [0.05, 0.15]
    assert "Mean bootstrapped VaR 99%" in lossbook("simulate", tape, "--preset", "bereket").stdout


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("L3,4%", "L3,5", 'row 5, column pd: "5" is not from 0 to 1. Write five percent as 0.05'),
        ("0.5,103", ",103", "row 5, column lgd: it is empty"),
        ("L3,", "L2,", 'row 5, column loan_id: "L2" is on an earlier row'),
        (",ead", ",size", "has no column ead"),
    ],
)
def test_simulate_refuses_a_tape_with_any_bad_row(tape, old, new, message):
    tape.write_text(TAPE.replace(old, new))
    assert message in lossbook("simulate", tape, succeeds=False).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["simulate", "tape.csv", "--correlation", "12"], "--correlation must be"),
        (["simulate", "tape.csv", "--tranche", "15-5"], "--tranche is '15-5'"),
        (["simulate", "tape.csv", "--sector-correlation", "0.1"], "needs a column sector"),
        (["simulate", "tape.csv", "--tranche", "0.05-0.15"], "is in percent"),
        (["simulate", "tape.csv", "--level", "99"], "--level must be between 0 and 1"),
        (["inspect", "absent.csv"], "absent.csv: there is no such file"),
        (["run", "nowhere"], "has no inputs/ folder"),
        (["run", "--vintages", "2008-2005"], "--vintages is 2008-2005"),
        (["query", "tranche"], "Did you mean tranches?"),
        (["query", "select 1"], "Run `lossbook run` first"),
        (["demo", "."], "which is not the demo's"),
        (["init", "tape.csv"], "tape.csv"),
    ],
)
def test_a_mistake_gets_a_message(tape, arguments, message):
    write_inputs(tape.parent, {"loans.csv": sba({})})
    assert message in lossbook(*arguments, succeeds=False, cwd=tape.parent).stderr


@pytest.mark.parametrize("arguments", ["--help", "query", "inspect tape.csv", "simulate tape.csv"])
def test_the_quick_commands_import_neither_dagster_nor_dbt(tape, arguments):
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    imports = lossbook(*arguments.split(), cwd=tape.parent, env=environment).stderr
    packages = set(re.findall(r"\| +(\w+)", imports))
    assert "typer" in packages
    assert not packages & {"dagster", "dbt"}


def test_inspect_prints_rows_without_names_or_formulas(tmp_path):
    write_inputs(tmp_path, {"a.csv": sba({"BusinessType": "=1+1"}, {"LoanStatus": "CANCLD"})})
    result = lossbook("inspect", tmp_path / "inputs" / "a.csv", "--rows")
    assert "2 rows read: 1 kept, 1 left out" in result.stderr
    assert ",'=1+1," in result.stdout
    assert "Café" not in result.stdout + result.stderr


def test_init_lists_every_setting_and_overwrites_nothing(tmp_path):
    lossbook("init", tmp_path)
    assert load_settings(tmp_path) == Settings()
    file = tmp_path / "lossbook.toml"
    file.write_text(re.sub(r"(?m)^# (\S+ = |\".*\" = )", r"\1", file.read_text()))
    written = tomllib.loads(file.read_text())
    assert {name: set(section) for name, section in written.items()} == {
        name: set(section)
        for name, section in Settings().model_dump(exclude={"overlays", "limits"}).items()
    }
    lossbook("init", tmp_path)
    assert load_settings(tmp_path).macro.extra_series == ("patents",)
    assert (
        "(loan_tape)"
        in lossbook(
            "inspect", "inputs/loan_tape_template.csv", "--workspace", "inputs", cwd=tmp_path
        ).stdout
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[simulation]\ncorelation = 0.1", "Did you mean correlation"),
        ("[loans]\nseed = 1", r"Move it under \[validation\] or \[simulation\]"),
        ("[simulation]\ncorrelation = 12", 'correlation is 12. It should be "estimated"'),
        (
            "[simulation]\ntranches = [[5, 15]]",
            "tranches is 5. It should be less than or equal to 1",
        ),
        ("[simulation]\nsector = 'Trade'", "Name it in extra_features"),
        ("[scenarios]\nweights = {baseline = 0.5}", "They add up to 0.5"),
        ("[loans]\nextra_features = Grade", "line 2"),
    ],
)
def test_a_wrong_setting_is_explained(tmp_path, text, message):
    (tmp_path / "lossbook.toml").write_text(text, encoding="utf-16")
    with pytest.raises(UserError, match=message):
        load_settings(tmp_path)


def test_a_workspace_from_a_later_version_is_refused(tmp_path):
    write_inputs(tmp_path, {"loans.csv": sba({}), "../.lossbook/format_version": "99"})
    assert "Upgrade Lossbook" in lossbook("run", tmp_path, succeeds=False).stderr


def test_the_ledger_knows_what_is_out_of_date(tmp_path):
    parents, path = {"raw": [], "mart": ["raw"]}, tmp_path / "ledger.json"
    Ledger(path, "settings").finish(["raw", "mart"])
    assert Ledger(path, "settings").outdated(parents) == []
    assert Ledger(path, "changed").outdated(parents) == ["mart", "raw"]
    Ledger(path, "settings").start(["raw"])
    assert Ledger(path, "settings").outdated(parents) == ["raw"]
    Ledger(path, "settings").finish(["raw"])
    assert Ledger(path, "settings").outdated(parents) == ["mart"]


def test_the_demo_leaves_the_practice_book_as_it_is(tmp_path):
    lossbook("init", tmp_path, "--sample")
    before = sorted((tmp_path / "inputs").iterdir())
    assert "other synthetic books" in lossbook("demo", tmp_path, succeeds=False).stderr
    assert sorted((tmp_path / "inputs").iterdir()) == before
