"""After any edits to a history, the updated tables are those of a fresh build. All is made up."""

import random
from datetime import date, timedelta

from polars.testing import assert_frame_equal

from dbt_sql import built
from lossbook_pipeline.store.dbt_project import BuildFolder, check_results
from lossbook_pipeline.store.raw_tables import load_inputs, unbalanced_files
from lossbook_pipeline.store.reading_cache import ReadingCache
from lossbook_pipeline.store.sql_text import connect
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace
from running import write_inputs
from tapes import table

MODELS = ("vintages", "loan_balances")
EPHEMERAL = {"staging.stg_loan_reports", "intermediate.int_report_periods"}


def month_end(month):
    """Month 0 is July 2019."""
    return date(2019 + (month + 7) // 12, (month + 7) % 12 + 1, 1) - timedelta(1)


class Lender:
    """Writes a file a month. Its loans fall behind, skip reports, default, close and reopen."""

    def __init__(self, root, seed):
        self.root, self.draw = root, random.Random(seed)
        self.months, self.terms, self.latest = [], {}, {}
        self.withheld, self.corrections, self.dated_defaults = {2}, {}, {}
        self.unemployment = [round(self.draw.uniform(3, 9), 1) for _ in range(60)]
        self.settings = {}
        for _ in range(40):
            self.lend(month_end(-self.draw.randrange(1, 20)))
        for _ in range(5):
            self.add_a_month()

    def lend(self, day):
        loan, state = f"L{len(self.terms)}", self.draw.choice(["OH", "TX", "NV"])
        self.terms[loan] = {"approval_date": day, "term_months": 36, "borrower_state": state}
        self.latest[loan] = {"balance": 900, "days_past_due": 0}

    def add_a_month(self):
        draw, day, reports = self.draw, month_end(len(self.months)), {}
        self.lend(day)
        for loan, last in self.latest.items():
            owed, days = last["balance"], last["days_past_due"]
            if draw.random() < (0.08 if owed else 0.5):
                continue
            sound = {"balance": max(owed - 20, 0), "days_past_due": 0}
            courses = [
                (10, sound),
                (2, sound | {"status": "live"}),
                (3 + days / 5, {"balance": owed, "days_past_due": (days + 30) * bool(owed)}),
                (1, sound | {"balance": ""}),
                (0.5, sound | {"balance": 0}),
                (0.5, sound | {"balance": 0, "status": "paid"}),
                (0.2 + days / 60, sound | {"balance": 0, "charge_off_amount": owed}),
                (0.3, sound | {"charge_off_amount": 20}),
                (0.3, sound | {"default_date": day - timedelta(45)}),
                (5 * (not owed), sound | {"balance": 300, "status": "live"}),
            ]
            weights, choices = zip(*courses, strict=True)
            reports[loan] = report = draw.choices(choices, weights)[0]
            self.latest[loan] = report if report["balance"] != "" else last
        self.months.append(reports)

    def some_reports(self):
        month = self.draw.choice([at for at in range(len(self.months)) if at not in self.withheld])
        return month, self.draw.sample(sorted(self.months[month]), 5)

    def restate_a_month(self):
        month, loans = self.some_reports()
        self.corrections[month] = {loan: {"balance": 555, "days_past_due": 120} for loan in loans}

    def close_and_reopen_loans(self):
        month, loans = self.some_reports()
        for loan in loans:
            self.months[month][loan] = {"balance": 0, "days_past_due": 0, "status": "paid"}
        for reports in self.months[-3:]:
            for loan in [loan for loan in reports if not reports[loan]["balance"]][:2]:
                reports[loan] = {"balance": 70, "days_past_due": 0, "status": "live"}

    def remove_a_month(self):
        self.withheld.add(self.some_reports()[0])

    def send_a_late_month(self):
        self.withheld.discard(min(self.withheld, default=None))

    def move_the_as_of_date(self):
        self.settings["as_of_date"] = month_end(len(self.months) - 4)

    def change_the_rule_of_default(self):
        self.settings["default_days_past_due"] = 60

    def revise_the_tape_and_the_economy(self):
        for loan in self.some_reports()[1]:
            self.dated_defaults[loan] = month_end(len(self.months) - 3)
        self.terms[self.some_reports()[1][0]] |= {"approval_date": date(2017, 5, 1)}
        self.terms[self.some_reports()[1][0]] |= {"borrower_state": "ME"}
        self.unemployment[28 + len(self.months)] += 1

    def write(self):
        def history(month, reports, **more):
            common = {"report_date": month_end(month)} | more
            return table([{"loan_id": loan} | common | each for loan, each in reports.items()])

        files = {
            f"month {at}": history(at, reports)
            for at, reports in enumerate(self.months)
            if at not in self.withheld
        }
        for at, reports in self.corrections.items():
            files[f"correction {at}"] = history(at, reports, as_of_date=month_end(at + 1))
        files["tape"] = table(
            [
                {"loan_id": loan, "approved_amount": 900}
                | terms
                | {"default_date": self.dated_defaults.get(loan, "")}
                for loan, terms in self.terms.items()
            ]
        )
        files["economy"] = "series,geography,date,value\n" + "".join(
            f"unemployment_rate,{place},{month_end(at - 32):%Y-%m},{rate + len(place) + shift}\n"
            for at, rate in enumerate(self.unemployment)
            for shift, place in enumerate(["US", "OH"])
        )
        for path in self.root.glob("inputs/*"):
            path.unlink()
        settings = "".join(f"{name} = {value}\n" for name, value in self.settings.items())
        write_inputs(self.root, files, f"[loans]\n{settings}")


def update(folder, dbt):
    """As a run does, with what the run before it has left."""
    workspace, settings = folder.workspace, folder.workspace.settings()
    inputs = ReadingCache(workspace).read_inputs(settings)
    with connect(folder.database) as connection:
        load_inputs(warehouse := Warehouse(connection, folder.source_tables()), inputs, settings)
        assert not unbalanced_files(warehouse)
    check_results(dbt.invoke("run", "--select", *(f"+{model}" for model in MODELS)))


def assert_is_fresh(folder, edit):
    fresh = built(folder.workspace.root, {}, *MODELS)
    assert fresh.value("select bool_and(is_current) from audit.vintages")
    with connect(folder.database) as connection:
        for name in sorted(fresh.tables() - EPHEMERAL):
            query = f"from {name} order by all"
            try:
                assert_frame_equal(connection.sql(query).pl(), fresh.read(query), check_exact=True)
            except AssertionError as error:
                raise AssertionError(f"{name} differs after {edit}") from error


def assert_a_further_month_keeps_the_past(lender, folder, dbt):
    """A row that is built again loses the mark that is put on it here."""
    marked = {
        "intermediate.int_loan_reports": "earlier_balance",
        **{f"marts.loan_{name}": "sp500_return_pct" for name in ("reports", "months", "years")},
    }
    with connect(folder.database) as connection:
        for name, column in marked.items():
            connection.execute(f"update {name} set {column} = 0.5")
    lender.settings.pop("as_of_date", None)
    lender.add_a_month()
    lender.write()
    update(folder, dbt)
    with connect(folder.database) as connection:
        for name, column in marked.items():
            ((share,),) = connection.sql(
                f"select count_if({column} = 0.5) / count(*) from {name}"
            ).fetchall()
            assert 0.3 < share < 1, name


def test_an_update_equals_a_fresh_build(tmp_path):
    lender, folder = Lender(tmp_path, seed=1), BuildFolder(Workspace(tmp_path))
    edits = [
        *(lender.restate_a_month, lender.close_and_reopen_loans),
        *(lender.remove_a_month, lender.send_a_late_month, lender.move_the_as_of_date),
        *(lender.change_the_rule_of_default, lender.revise_the_tape_and_the_economy),
    ]
    lender.write()
    folder.workspace.private.mkdir(exist_ok=True)
    with folder.dbt() as dbt:
        update(folder, dbt)
        for edit in lender.draw.sample(edits, len(edits)):
            lender.settings.pop("as_of_date", None)
            lender.add_a_month()
            edit()
            lender.write()
            update(folder, dbt)
            assert_is_fresh(folder, edit.__name__)
        assert_a_further_month_keeps_the_past(lender, folder, dbt)
